"""Let a chapter go on without the archives, on the tables of the last full run."""

from pathlib import Path
from typing import Any

import pandas as pd

from stochpop.compendium.messages import building, checking, record, records
from stochpop.compendium.results import read_result, result_digest
from stochpop.core.files import active_root
from stochpop.core.sources import loaded, snapshot, source_digest
from stochpop.data import why_missing


def have_archives(*names: str) -> bool:
    """Whether all these archives can be had, downloading them if need be."""
    reasons = {name: why_missing(name) for name in names}
    record("archives", reasons=reasons)
    if not building():
        for reason in filter(None, reasons.values()):
            print(reason)
    return not any(reasons.values())


def stored(name: str) -> pd.DataFrame:
    """A table from ``results/``. If an archive was missing, the page gets a notice."""
    table = read_result(active_root(), name)[0]
    record("stored", name=name, digest=result_digest(active_root(), name))
    if not building():
        print(f"{name} is stored from the last full run, and was not recomputed.")
    return table


def fullest(name: str, table: pd.DataFrame, profile: str) -> tuple[pd.DataFrame, str]:
    """The best version of a costly simulation, and a sentence that says which it is.

    That is `table` in the full profile. A quick run's small `table` is a check on the stored one
    (pass it to `keep`), and the stored one is what readers should see.
    """
    if profile == "full" or not result_digest(active_root(), name):
        return table, "Computed in this build."
    if checking():
        return stored(name), "Stored from the last full run; this build reran a part as a check."
    return stored(name), "Stored from the last full run, with the default parameters; not checked."


def scratch_path(name: str) -> Path:
    """A file in ``_build`` that outlasts an interrupted run, but not an edit to the code in use."""
    return active_root() / "_build" / "scratch" / source_digest(loaded(), snapshot()) / name


def missing_archives(notebook: Any) -> list[str]:
    """Why each archive that a run wanted was not to be had."""
    return [why for r in records(notebook, "archives") for why in r["reasons"].values() if why]


def inputs_unchanged(root: Path, notebook: Any) -> bool:
    """Whether a run would find the same archives and stored tables today."""
    wanted = [pair for r in records(notebook, "archives") for pair in r["reasons"].items()]
    return all(bool(why) == bool(why_missing(name)) for name, why in wanted) and all(
        r["digest"] == result_digest(root, r["name"]) for r in records(notebook, "stored")
    )
