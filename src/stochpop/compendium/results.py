"""The tables in ``results/``: written by the full run, and a check on every other run."""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stochpop.compendium.messages import record
from stochpop.core.errors import BuildError
from stochpop.core.files import write_whole

FORMAT = 1
# Hundreds of cells are compared at once, so a limit of three standard errors would cry wolf.
STANDARD_ERRORS = 5
RELATIVE, ABSOLUTE = 1e-3, 1e-6  # what another processor may do to an optimum


def keep(name: str, table: pd.DataFrame, key: list[str], *, check: list[str] | None = None) -> None:
    """Offer a table for ``results/``. `key` names the columns that identify a row.

    A full run stores it. Any other run compares the columns in `check` (by default all) with the
    stored ones: column ``x`` within its Monte Carlo error if there is a column ``x_se``.
    """
    if table.duplicated(key).any():
        raise ValueError(f"{key} does not identify the rows of {name}")
    usual = [c for c in table.columns if c not in (*key, "replicates") and not c.endswith("_se")]
    text = table.to_csv(index=False, float_format="%.8g", lineterminator="\n")
    record("result", name=name, csv=text, key=key, check=usual if check is None else check)


def write_result(root: Path, result: dict[str, Any], provenance: dict[str, Any]) -> None:
    write_whole(root / "results" / f"{result['name']}.csv", result["csv"])
    about = json.dumps({"format": FORMAT} | provenance, indent=1, ensure_ascii=False)
    write_whole(root / "results" / f"{result['name']}.json", about + "\n")


def read_result(root: Path, name: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A stored table, and what produced it."""
    path = root / "results" / f"{name}.csv"
    try:
        about = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
        table = pd.read_csv(path)
    except (OSError, ValueError) as error:
        raise BuildError(
            f"results/{name} cannot be read ({error}): restore it, or run the full profile"
        ) from None
    if about.get("format") != FORMAT:
        raise BuildError(f"results/{name} has format {about.get('format')}: upgrade stochpop")
    return table, about


def result_digest(root: Path, name: str) -> str:
    path = root / "results" / f"{name}.csv"
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else ""


def disagreements(root: Path, result: dict[str, Any]) -> list[str]:
    """A line for each column in which a recomputed table departs from the stored one."""
    name, key = result["name"], result["key"]
    if not (root / "results" / f"{name}.csv").exists():
        return []
    fresh = pd.read_csv(io.StringIO(result["csv"])).set_index(key)
    stored = read_result(root, name)[0]
    if not {*key, *result["check"]} <= set(stored.columns):
        return [f"results/{name}.csv: its columns are not those that the chapter computes"]
    stored = stored.set_index(key)
    if not fresh.index.isin(stored.index).all():
        return [f"results/{name}.csv: it lacks rows that the chapter computes"]
    stored, lines = stored.loc[fresh.index], []
    for column in result["check"]:
        new, old = fresh[column], stored[column]
        if new.dtype.kind in "fi" and old.dtype.kind in "fi":
            allowed = ABSOLUTE + RELATIVE * old.abs()
            if (error := f"{column}_se") in fresh and error in stored:
                allowed += STANDARD_ERRORS * np.hypot(fresh[error], stored[error])
            same = (new - old).abs() <= allowed
        else:
            same = new == old
        if len(wrong := fresh.index[~(same | (new.isna() & old.isna()))]):
            lines.append(
                f"results/{name}.csv: {column} departs in {len(wrong)} row(s), first at "
                f"{wrong[0]}: stored {old[wrong[0]]}, recomputed {new[wrong[0]]}"
            )
    return lines
