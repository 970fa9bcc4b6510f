"""Time and memory at a usual size, and at ten and a hundred times that. The data are simulated."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from timing import require, timed

from stochpop import density, noise, survival, tables


def counts(length: int) -> np.ndarray:
    return density.simulate("gompertz", {"a": 2, "b": -0.4, "sigma2": 0.1}, length).counts[0]


def reading(series: int, folder: Path) -> partial:
    rows = [f"s{i},{1950 + t},{y:.2f}" for t, y in enumerate(counts(50)) for i in range(series)]
    (folder / "counts.csv").write_text("\n".join(["series,year,count", *rows]))
    return partial(tables.read_counts, folder / "counts.csv")


def main(folder: Path) -> None:
    cases = {
        "reading 30 series": lambda k: reading(30 * k, folder),
        "survival, 20 years": lambda k: partial(
            survival.analyse,
            *(row[0] for row in survival.simulate(0.5, 0.01, years=20 * k, replicates=1)),
            bootstrap=99,
        ),
        "noise, 50 counts": lambda k: partial(noise.analyse, counts(50 * k)),
        "density, 50 counts": lambda k: partial(density.analyse, counts(50 * k), bootstrap=19),
        "density, 20 replicates": lambda k: partial(density.analyse, counts(20), bootstrap=20 * k),
    }
    for name, prepare in cases.items():
        prepare(1)()  # compile
        found = []
        for times in (1, 10, 100):
            work = prepare(times)
            seconds = timed(work)[1]
            tracemalloc.start()
            work()
            found.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
            tracemalloc.stop()
        print(name, *(f"{seconds:.2f} s, {memory:.1f} MB" for seconds, memory in found), sep=" | ")
        require(linear=bool((np.divide(found[2], found[1]) < 20).all()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
