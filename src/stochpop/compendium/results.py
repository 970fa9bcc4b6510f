"""The tables in ``results/``: averages with their errors, written by the full run.

They are a check on every other run, and stand in for a chapter's own when the archives are missing.
"""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stochpop.compendium.exhibits import building, checking, record, records
from stochpop.core.errors import BuildError
from stochpop.core.files import active_root, loaded, snapshot, source_digest, write_whole
from stochpop.data import why_missing


def summarise(replicates: pd.DataFrame, by: str | list[str]) -> pd.DataFrame:
    r"""Average the replicates of a simulation in groups, with standard errors.

    The mean of :math:`n` numbers with standard deviation :math:`s` has the error
    :math:`s / \sqrt{n}`. A column of True and False, with :math:`k` True, has the error

    .. math:: \sqrt{p (1 - p) / n}, \qquad p = \frac{k + 1}{n + 2}.

    One success and one failure are added so that a rate of exactly 0 or 1 does not claim to be
    certain.

    Parameters
    ----------
    replicates
        A row for each replicate.
    by
        The column or columns that name a group.

    Returns
    -------
    pandas.DataFrame
        A row for each group: the mean of every other column `x`, its error `x_se`, and the number
        of `replicates`.

    Examples
    --------
    >>> import pandas as pd
    >>> from stochpop import compendium as book
    >>> runs = pd.DataFrame({"years": [5, 5, 20, 20], "hit": [False, True, True, True]})  # made up
    >>> book.summarise(runs, "years").round(2)
       years  hit  hit_se  replicates
    0      5  0.5    0.35           2
    1     20  1.0    0.31           2
    """
    groups = replicates.groupby(by, sort=False)
    count = groups.size()
    table = {}
    for column in replicates.columns.drop(by):
        table[column] = groups[column].mean()
        if replicates[column].dtype == bool:
            smoothed = (groups[column].sum() + 1) / (count + 2)
            table[f"{column}_se"] = np.sqrt(smoothed * (1 - smoothed) / count)
        else:
            table[f"{column}_se"] = groups[column].sem()
    return pd.DataFrame(table | {"replicates": count}).reset_index()


FORMAT = 1
# Hundreds of cells are compared at once, so a limit of three standard errors would cry wolf.
STANDARD_ERRORS = 5
RELATIVE, ABSOLUTE = 1e-3, 1e-6  # what another processor may do to an optimum


def keep(name: str, table: pd.DataFrame, key: list[str], *, check: list[str] | None = None) -> None:
    """Offer a table for ``results/``.

    A full run stores it, and any other run compares it with the stored one: column `x` within its
    Monte Carlo error if there is a column `x_se`. Outside a build, only the key is checked.

    Parameters
    ----------
    name
        The table's name in ``results/``, without ``.csv``.
    table
        The values, as from `summarise`. Its index is not kept.
    key
        The columns that identify a row.
    check
        The columns to compare. By default, all but the key, `replicates` and the standard errors.

    Examples
    --------
    >>> import pandas as pd
    >>> from stochpop import compendium as book
    >>> table = pd.DataFrame({"test": "G", "years": [5, 20], "power": [0.4, 0.9]})  # made up
    >>> book.keep("my-power", table, ["test", "years"])
    >>> book.keep("my-power", table, ["test"])
    Traceback (most recent call last):
    ValueError: ['test'] does not identify the rows of my-power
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


def have_archives(*names: str) -> bool:
    """Say whether all these archives can be had, downloading them if need be.

    Outside a build, it prints why any is missing.

    Parameters
    ----------
    *names
        The archives' names in ``data/archives.toml``.

    Returns
    -------
    bool
        True if none is missing.

    Examples
    --------
    >>> from stochpop import compendium as book, data
    >>> birds = data.redstart()  # this would raise ArchiveError without its archive
    >>> book.have_archives("redstart.rda")
    True
    """
    reasons = {name: why_missing(name) for name in names}
    record("archives", reasons=reasons)
    if not building() and any(reasons.values()):
        print(*filter(None, reasons.values()), sep="\n")
        print("Results for those data are stored from the last full run, and no counts are drawn.")
    return not any(reasons.values())


def stored(name: str) -> pd.DataFrame:
    """Read a table that the last full run left in ``results/``.

    If an archive was missing, the page gets a notice.

    Parameters
    ----------
    name
        The table's name, as given to `keep`.

    Returns
    -------
    pandas.DataFrame
        The stored table.

    Examples
    --------
    >>> from stochpop import compendium as book
    >>> fits = book.stored("kendall-woodpecker-fits")
    kendall-woodpecker-fits is stored from the last full run, and was not recomputed.
    >>> fits.head(2).round(2)
           birds          model  loglik
    0  juveniles       binomial  -26.95
    1  juveniles  beta-binomial  -23.63
    """
    table = read_result(active_root(), name)[0]
    record("stored", name=name, digest=result_digest(active_root(), name))
    if not building():
        print(f"{name} is stored from the last full run, and was not recomputed.")
    return table


def fullest(name: str, table: pd.DataFrame, profile: str) -> tuple[pd.DataFrame, str]:
    """Choose the best version of a costly simulation.

    A quick run's small table is a check on the stored one (pass it to `keep`), and the stored one
    is what readers should see.

    Parameters
    ----------
    name
        The table's name in ``results/``.
    table
        The version that this run computed.
    profile
        The run's profile: ``"quick"`` or ``"full"``.

    Returns
    -------
    best : pandas.DataFrame
        `table` in the full profile, or if nothing is stored; otherwise the stored table.
    note : str
        A sentence that says which it is.

    Examples
    --------
    >>> import pandas as pd
    >>> from stochpop import compendium as book
    >>> table = pd.DataFrame({"years": [5, 20], "power": [0.4, 0.9]})  # made up
    >>> best, note = book.fullest("my-power", table, "full")
    >>> best is table, note
    (True, 'Computed in this build.')
    """
    if profile == "full" or not result_digest(active_root(), name):
        return table, "Computed in this build."
    if checking():
        return stored(name), "Stored from the last full run; this build reran a part as a check."
    return stored(name), "Stored from the last full run, with the default parameters; not checked."


def scratch_path(name: str) -> Path:
    """Name a file that outlasts an interrupted run, but not an edit to the code in use.

    Parameters
    ----------
    name
        The file's name.

    Returns
    -------
    pathlib.Path
        A path under ``_build``, in a folder named for the library's loaded code. Neither the file
        nor the folder is created.

    Examples
    --------
    >>> from stochpop import compendium as book
    >>> *_, build, scratch, digest, name = book.scratch_path("survey.checkpoint").parts
    >>> build, scratch, name
    ('_build', 'scratch', 'survey.checkpoint')
    """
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
