"""The last commit against release 0.2.0, in one run. It needs the git history, and the archives.

Name parts to run only those: bootstrap, first_use, forecasts, book, tests. The last two are slow.
"""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import require

ROOT = Path(__file__).resolve().parents[1]
COMMITS = ("b3735e6", "HEAD")
WORKER = """
import sys, time
from stochpop import data, density
density.bootstrap_test(data.lynx(), replicates=1)  # compile
for line in sys.stdin:
    counts, seconds = data.panel_series(int(line)).loc[:1995], []  # the bears' record now ends then
    for jobs in (1, 2):
        began = time.monotonic()
        test = density.bootstrap_test(counts, replicates=999, seed=int(line), jobs=jobs)
        seconds.append(time.monotonic() - began)
    print(*seconds, *test.simulated, flush=True)
"""
FIRST_USES = ("survival data/woodpeckers.csv", "noise data/teton_elk.csv")


def fresh_copy(commit: str, scratch: Path) -> dict:
    """Where and how to run a commit's own code, with nothing compiled."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    own = {"PYTHONPATH": str(folder / "src"), "NUMBA_CACHE_DIR": str(folder / "compiled")}
    return {"cwd": folder, "env": os.environ | own}


def cost(command: str, place: dict) -> tuple[float, float]:
    """Seconds by the clock, and of processor time."""

    def now() -> np.ndarray:
        return np.array([time.monotonic(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])])

    began, line = now(), [sys.executable, "-m", "stochpop", *command.split()]
    if (done := subprocess.run(line, capture_output=True, text=True, **place)).returncode:
        sys.exit(f"stochpop {command} failed:\n{done.stderr}")
    return tuple(now() - began)


def bootstrap(scratch: Path) -> None:
    """The two take turns, a series of the panel at a time, so both meet the same machine."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [
        subprocess.Popen([sys.executable, "-c", WORKER], **pipes, **fresh_copy(commit, scratch))
        for commit in COMMITS
    ]
    rows = []
    for slot in range(1, 32):
        for worker in workers:
            print(slot, file=worker.stdin, flush=True)
            rows.append(np.array(worker.stdout.readline().split(), float))
    for worker in workers:
        worker.communicate()
    old, new = np.array(rows[::2]), np.array(rows[1::2])
    for column, threads in enumerate(["one thread", "two threads"]):
        before, now = old[:, column].mean(), new[:, column].mean()
        print(f"999 replicates on {threads}: {before:.2f} s, now {now:.2f} s: {now / before:.2f}")
    same = np.abs(old - new)[:, 2:] < 0.02
    print(f"{same.mean():.2%} of {same.size} statistics within 0.02")
    require(speed=new[:, :2].sum() <= old[:, :2].sum(), search=same.mean() >= 0.995)


def first_use(scratch: Path) -> None:
    """A command's first run, against the quickest of the next five. The best of three counts.

    By then the small jobs, which begin as plain Python, have been compiled if that pays.
    """
    ratios = []
    for command in FIRST_USES:
        for commit in COMMITS:
            places = [fresh_copy(commit, scratch) for _ in range(3)]
            first = min(cost(command, place)[0] for place in places)
            warm = min(cost(command, places[0])[0] for _ in range(5))
            print(f"{command}, {commit}: {first:.1f} s, then {warm:.1f} s: {first / warm:.1f}")
        ratios.append(first / warm)
    require(first_use=max(ratios) <= 2.5)


def forecasts(scratch: Path) -> None:
    """`stochpop risk` on a thousand simulated walks of 30 counts, twenty steps ahead."""
    counts = 1000 * np.exp(np.random.default_rng(0).normal(-0.02, 0.2, (30, 1000)).cumsum(axis=0))
    seconds, header = [], ",".join(["year", *(f"simulated {i}" for i in range(1000))])
    table = np.column_stack([np.arange(30), counts])
    np.savetxt(scratch / "many.csv", table, "%.6g", ",", header=header, comments="")
    for commit in COMMITS:
        place, flags = fresh_copy(commit, scratch), "--decline 0.5 --years 20"
        cost(f"risk data/teton_elk.csv {flags}", place)  # compile
        seconds.append(cost(f"risk {scratch / 'many.csv'} {flags}", place)[1])
    print(f"a thousand: {seconds[0]:.0f} s, now {seconds[1]:.0f} s: {seconds[1] / seconds[0]:.2f}")
    require(speed=seconds[1] <= 2 * seconds[0])


def book(scratch: Path) -> None:
    """What `make book` runs, by the clock, with nothing compiled and no earlier build.

    Each is built twice, in the order old, new, new, old, since the machine's speed drifts.
    """
    seconds = [cost("build", fresh_copy(c, scratch))[0] for c in (*COMMITS, *COMMITS[::-1])]
    print("old, new, new, old:", *(f"{each:.0f} s" for each in seconds))
    old, new = (seconds[0] + seconds[3]) / 2, (seconds[1] + seconds[2]) / 2
    print(f"make book: {old:.0f} s, now {new:.0f} s: {new / old:.2f}")
    require(speed=new <= old)


def tests(scratch: Path) -> None:
    """`make test` by the clock, in this environment, with nothing compiled."""
    seconds, make = [], ["make", "test", f"BIN={Path(sys.executable).parent}", "READY="]
    for commit in COMMITS:
        place, began = fresh_copy(commit, scratch), time.monotonic()
        done = subprocess.run(make, capture_output=True, text=True, **place)
        seconds.append(time.monotonic() - began)
        print(
            commit, *re.findall(r"(?m)^FAILED.*|\d+ passed.*", done.stdout), sep="\n  ", flush=True
        )
    print(f"make test: {seconds[0]:.0f} s, now {seconds[1]:.0f} s: {seconds[1] / seconds[0]:.2f}")
    require(passed=done.returncode == 0, halved=seconds[1] <= seconds[0] / 2)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (bootstrap, first_use, forecasts, book, tests)}
    with tempfile.TemporaryDirectory() as temporary:
        for name in sys.argv[1:] or parts:
            parts[name](Path(temporary))
