"""Read a made-up database export, shaped like the Living Planet Index, against pandas."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import require, timed

from stochpop.tables import read_counts

YEARS = range(1950, 2021)
NAMES = [
    "Binomial",
    "Class",
    "Order",
    "Family",
    "Genus",
    "Species",
    "Location",
    "Country",
    "Region",
]
NAMES += ["Latitude", "Longitude", "Units", "Method", *(f"Note_{i}" for i in range(17))]


def write_export(path: Path, rows: int) -> tuple[Path, list[int]]:
    """An ID, thirty descriptions and a column for each year. With each row's number of counts."""
    rng = np.random.default_rng(0)
    lengths = rng.choice([0, 2, 3, 4, 6, 10, 20, 45], rows).tolist()
    lines = [",".join(["ID", *NAMES, *map(str, YEARS)])]
    for number, length in enumerate(lengths, 1):
        cells, first = ["NULL"] * len(YEARS), rng.integers(len(YEARS) - length)
        cells[first : first + length] = [f"{x:.2f}" for x in rng.lognormal(5, 0.5, length)]
        words = [f'"{name}, kind {rng.integers(4)}"' for name in NAMES]
        lines.append(",".join([str(number), *words, *cells]))
    path.write_text("\n".join(lines))
    return path, lengths


def with_pandas(path: Path) -> dict[int, pd.Series]:
    """The least that a user would write to get a Series for each row, with no checks."""
    table = pd.read_csv(path, index_col="ID")[[str(year) for year in YEARS]].rename(columns=int)
    return {name: row.dropna() for name, row in table.iterrows()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path, _ = write_export(Path(folder) / "export.csv", 15_000)
        seconds = [timed(partial(read, path), repeats=3)[1] for read in (read_counts, with_pandas)]
    print("15,000 rows: {:.1f} s, against {:.1f} s for pandas".format(*seconds))
    require(time=seconds[0] <= 5 * seconds[1])
