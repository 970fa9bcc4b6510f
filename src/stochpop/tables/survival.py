"""Read a table of survival: cohorts by year or month, single animals, or estimates with errors."""

import math
from dataclasses import replace
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from stochpop.core.errors import Caution, InputError, caution
from stochpop.core.layout import Layout, name_and_lag
from stochpop.tables.cells import RowError, quote, row_list, text
from stochpop.tables.fates import KAPLAN_MEIER, as_years, fate, tally, within_years
from stochpop.tables.grid import check_jumps, in_years, suspect_marks, whole_years, year_column
from stochpop.tables.groups import cells_at, group_columns, usual_groups
from stochpop.tables.names import ERROR, USUAL, among_columns, key, subject, words
from stochpop.tables.sheet import Sheet, flag
from stochpop.tables.sources import Source, load
from stochpop.tables.table import (
    Build,
    Entry,
    Group,
    Record,
    Table,
    assemble,
    covariate_columns,
    long_records,
    time_columns,
    time_roles,
    with_covariates,
)
from stochpop.tables.times import calendar_year, month_number

_CENSORED = ("censored", "ncensored", "lost", "unknown", "collarfailures")
_ESTIMATES = (
    *("phi", "phihat", "s", "shat", "estimate", "est", "survivalestimate", "survival"),
    *("survivalrate", "survivalprobability", "annualsurvival", "apparentsurvival"),
)
_ANIMALS = {"id", "animal", "individual", "ring", "band", "tag", "collar"}
_FATES = ("fate", "status", "outcome")


def _check(entry: Entry, roles: list[str]) -> None:
    for role, value in zip(roles, entry.values, strict=True):
        if value % 1 > 0:
            cause = "is not a whole number: give numbers of animals, not proportions"
            raise RowError(entry.row, f"{role} {text(value)} {cause}")
        if value > 2**53:
            raise RowError(entry.row, f"{role} {text(value)} is too large")
    if roles[0] == "n" and entry.values[1] > entry.values[0]:
        n, some = map(text, entry.values)
        raise RowError(entry.row, f"{some} {roles[1]} are more than n = {n}")


def _as_survivors(entry: Entry, roles: list[str]) -> Entry:
    _check(entry, roles)
    given = dict(zip(roles, entry.values, strict=True))
    n = given["n"] if "n" in given else given["survivors"] + given["deaths"]
    survivors = given["survivors"] if "survivors" in given else n - given["deaths"]
    return entry._replace(values=[n, survivors])


def _frame(entries: list[Entry], columns: dict[str, type]) -> tuple[pd.DataFrame, list[Caution]]:
    """A row for each year, with its covariates."""
    years = in_years([entry.time for entry in entries])
    if isinstance(entries[0].time, date):
        years = whole_years(years)
    if len(entries) > 1:
        check_jumps(years, max(1, float(np.median(np.diff(years)))), [e.row for e in entries])
    frame = pd.DataFrame([entry.values for entry in entries], columns=list(columns)).astype(columns)
    frame.insert(0, "year", year_column(years))
    covariates = {
        name: np.array([e.covariates[name] for e in entries]) for name in entries[0].covariates
    }
    return frame.assign(**covariates), suspect_marks(covariates)


def _complete(entries: list[Entry], roles: list[str]) -> tuple[list[Entry], list[Caution]]:
    """Those that have both their numbers. They must then have any covariate too."""
    kept = [entry for entry in entries if not any(map(math.isnan, entry.values))]
    for entry in kept:
        for name, value in entry.covariates.items():
            if math.isnan(value):
                raise RowError(
                    entry.row, f"{quote(name)} has no value: fill it in, or drop the row"
                )
    if len(kept) == len(entries):
        return kept, []
    lacking = [entry.row for entry in entries if any(map(math.isnan, entry.values))]
    message = f"left out {row_list(lacking)}, where {' or '.join(roles)} is missing"
    return kept, [caution("missing-rows", message)]


def _cohorts(
    entries: list[Entry], roles: list[str], layout: Layout, lost: str, keep_empty: bool
) -> Group:
    """`lost` names any column of censored animals."""
    complete, warnings = _complete([_as_survivors(entry, roles) for entry in entries], roles)
    empty = [entry.row for entry in complete if entry.values[0] == 0]
    if len(empty) == len(complete):
        raise RowError(entries[0].row, f"no row has both an n above 0 and {roles[1]}")
    kept, monthly = complete, within_years(entries)
    if empty and (monthly or not keep_empty):
        kept = [entry for entry in complete if entry.values[0] > 0]
        warnings.append(caution("empty-cohort", f"left out {row_list(empty)}, where n is 0"))
    columns: dict[str, type] = {"n": np.int64, "survivors": np.int64}
    if monthly and len(kept) > 1:
        kept, partial_years = as_years(kept, layout)
        columns, warnings = columns | {KAPLAN_MEIER: float}, warnings + partial_years
    if lost and not (monthly and roles == ["n", "deaths"]):  # the next month's n shows who left
        message = f"{lost} was not used: every animal's fate is taken as known"
        warnings.append(caution("unknown-fates", message))
    frame, marks = _frame(kept, columns)
    return Group(frame, warnings + marks)


def _estimates(entries: list[Entry]) -> Group:
    kept, warnings = _complete(entries, ["the estimate", "its standard error"])
    if not kept:
        raise RowError(entries[0].row, "no row has both an estimate and a standard error")
    if within_years(kept):
        raise RowError(kept[1].row, "the estimates must be of whole years, one for each")
    for entry in kept:
        estimate, se = entry.values
        if max(estimate, se) > 1:
            cause = "is above 1: give survival and its error as shares, and not as percentages"
            raise RowError(entry.row, f"{text(max(estimate, se))} {cause}")
        if se < 1e-9 or (se < 1e-3 and min(estimate, 1 - estimate) < 1e-3):
            raise RowError(
                entry.row,
                "a standard error so near 0 usually marks a year that could not be estimated: give "
                "its real error, or leave the cell empty to leave the year out",
            )
    frame, marks = _frame(kept, {"estimate": float, "se": float})
    return Group(frame, warnings + marks)


class Shape(NamedTuple):
    """What the numbers of a table are."""

    columns: dict[str, int]  #: by their roles
    roles: list[str]  #: of the values that reach `build`
    build: Build
    animals: bool = False  #: whether a row is one animal, to be tallied


def _estimate_columns(sheet: Sheet, layout: Layout, taken: list[int]) -> dict[str, int]:
    """Both of them; or neither, if no flag asks for them and their names do not show them."""
    free = [c for c in range(len(sheet.names)) if c not in taken]
    estimates = [c for c in free if key(sheet.names[c]) in _ESTIMATES]
    kinds = among_columns(sheet.names)
    errors = [c for c in free if kinds[c] == ERROR]
    if layout.estimate:
        estimates = sheet.named("estimate", layout.estimate, taken)
    about = {"", *(subject(sheet.names[c]) for c in estimates)}  # p_se is not the error of phi
    errors = [c for c in errors if subject(sheet.names[c]) in about]
    if layout.se:
        errors = sheet.named("se", layout.se, taken + estimates[:1] * bool(layout.estimate))
    if not (layout.estimate or layout.se or (estimates and errors)):
        return {}
    return {"estimate": sheet.one_of(estimates, "estimate"), "se": sheet.one_of(errors, "se")}


def _counted_columns(sheet: Sheet, layout: Layout, taken: list[int]) -> dict[str, int]:
    """Up to two of n, survivors and deaths. Two give the third."""
    roles = sorted(["n", "survivors", "deaths"], key=lambda role: getattr(layout, role) is None)
    found: dict[str, int] = {}
    for role in roles:
        columns = sheet.candidates(role, layout, [*taken, *found.values()])
        if columns and len(found) < 2:
            found[role] = sheet.one_of(columns, role)
    return {role: found[role] for role in ("n", "survivors", "deaths") if role in found}


def _fate_column(sheet: Sheet, layout: Layout, counted: dict[str, int]) -> dict[str, int]:
    """The column of single animals' fates, if there is one. Its role says what a 1 means."""
    found = {role: column for role, column in counted.items() if role != "n"}
    named = [c for c, name in enumerate(sheet.names) if key(name) in _FATES]
    if not found and named:
        found = {"fate": named[0]}
    for role, column in found.items():
        fates = [fate(row, column, True, layout) for row in sheet.rows]
        if 2 * fates.count(None) >= len(fates):
            return {}
        as_words = [fate(row, column, None, layout) for row in sheet.rows]
        if role == "fate" and as_words.count(None) > fates.count(None):
            name = sheet.names[column]
            readings = {flag("survivors", name): "it lived", flag("deaths", name): "it died"}
            raise sheet.ask("a 1 or a yes could be a life or a death", [column], readings)
    return found


def _shape(sheet: Sheet, layout: Layout, taken: list[int], keep_empty: bool) -> Shape:
    flags = layout.n or layout.survivors or layout.deaths
    if flags and (layout.estimate or layout.se):
        raise InputError("--estimate and --se stand in place of --n, --survivors and --deaths")
    counted = {} if layout.estimate or layout.se else _counted_columns(sheet, layout, taken)
    unclear = len(counted) < 2 or key(sheet.names[counted.get("survivors", 0)]) in _ESTIMATES
    if unclear and not flags and (found := _estimate_columns(sheet, layout, taken)):
        return Shape(found, ["estimate", "standard error"], _estimates)
    lost = [c for c, name in enumerate(sheet.names) if key(name) in _CENSORED]
    lost = [c for c in lost if c not in counted.values()]
    cohorts = partial(_cohorts, layout=layout, lost=sheet.labels(lost), keep_empty=keep_empty)
    if len(counted) == 2:
        if "n" not in counted and layout.survivors is None:
            alive = sheet.names[counted["survivors"]]
            if "surv" not in key(alive) and "end" not in key(alive):
                raise sheet.refuse(
                    f"if {alive!r} is the number at the start of the year, name it with --n; if at "
                    "its end, with --survivors"
                )
        return Shape(counted, list(counted), partial(cohorts, roles=list(counted)))
    repeats = len(
        {calendar_year(row.at(taken[0])) or row.at(taken[0]) for row in sheet.rows}
    ) < len(sheet.rows)
    if repeats and (found := _fate_column(sheet, layout, counted)):
        roles = ["n", "survivors"]
        if "n" not in counted or not layout.n:
            return Shape(found, roles, partial(cohorts, roles=roles), animals=True)
    among = sheet.labels([c for c, name in enumerate(sheet.names) if name])
    remedy = "name it with --n"
    if "n" in counted:
        remedy = "name it with --survivors, or a column of deaths with --deaths"
    raise sheet.refuse(
        f"no column for {'survivors' if 'n' in counted else 'n'} among {among}: {remedy}; for "
        "estimates of survival, give --estimate and --se"
    )


def _tallied(
    sheet: Sheet, layout: Layout, shape: Shape, records: dict[str, list[Record]]
) -> tuple[dict[str, list[Record]], dict[str, list[Caution]]]:
    ((role, column),) = shape.columns.items()
    one_lives = {"survivors": True, "deaths": False}.get(role)
    fates = {row.number: fate(row, column, one_lives, layout) for row in sheet.rows}
    named = [c for c, name in enumerate(sheet.names) if name and set(words(name)) <= _ANIMALS]
    animals = {row.number: row.at(named[0]) for row in sheet.rows} if named else {}
    each = {name: tally(own, fates, animals, layout) for name, own in records.items()}
    return {name: own[0] for name, own in each.items()}, {n: own[1] for n, own in each.items()}


def _groups(
    sheet: Sheet, layout: Layout, times: list[int], taken: list[int], animals: bool
) -> list[int]:
    found = usual_groups(sheet, layout, taken)
    if not animals:
        return group_columns(sheet, layout, taken, found, cells_at(times))
    rows = len(sheet.rows)  # a column that tells apart a year's animals is not one of groups
    found = [c for c in found if len({*map(cells_at([*times, c]), sheet.rows)}) < rows]
    return group_columns(sheet, layout, taken, found, lambda row: row.number)


def survival_in(source: Source, layout: Layout, keep_empty: bool = False) -> Table:
    """`read_survival`. With `keep_empty`, a year without animals keeps its row."""
    layout = replace(layout, before=None, after=None, repeats=None)
    if layout.year_start is not None and month_number(str(layout.year_start)) is None:
        raise InputError(f"--year-start must be a month, as 6 or June, not {layout.year_start!r}")
    if len(layout.covariate) > 1 or any(name_and_lag(name)[1] for name in layout.covariate):
        raise InputError("survival takes one --covariate, with its value in each year's own row")
    sheet = load(source, layout)
    if sheet.year is None:
        raise sheet.refuse("the years run across: survival needs columns year, n and survivors")
    times = time_columns(sheet, layout)
    covariates = covariate_columns(sheet, layout, times, ("n", "survivors", "estimate", "se"))
    shape = _shape(sheet, layout, [*times, *covariates.values()], keep_empty)
    values = list(shape.columns.values())
    if shape.animals:  # an animal's month may be that of its death, and its fate may be a word
        if times[1:] and not layout.month and all(row.at(times[1]) != "" for row in sheet.rows):
            month = flag("month", sheet.names[times[1]])
            readings = {month: "a row is one month of an animal", "--month ''": "it is a year"}
            raise sheet.ask("a row could be a month or a year", times[:2], readings)
        times = times[: 2 if layout.month else 1]
    sheet.set_notes_aside(times if shape.animals else values)
    groups = _groups(sheet, layout, times, [*times, *covariates.values(), *values], shape.animals)
    records = with_covariates(long_records(sheet, layout, times, values, groups), sheet, covariates)
    roles = {"each animal's fate": values[0]} if shape.animals else shape.columns
    columns, used = sheet.describe(
        **time_roles(times, records), **roles, covariate=list(covariates.values()), group=groups
    )
    unknown: dict[str, list[Caution]] = {}
    if shape.animals:
        records, unknown = _tallied(sheet, layout, shape, records)
    cautions = []
    if (
        "survivors" in shape.columns
        and key(sheet.names[shape.columns["survivors"]]) in USUAL["deaths"]
    ):
        message = f"{sheet.label(shape.columns['survivors'])} was read as survivors: try --deaths"
        cautions.append(caution("deaths-as-survivors", message))
    table = assemble(
        sheet,
        layout,
        records,
        roles=shape.roles,
        build=shape.build,
        columns=columns,
        used=used,
        cautions=cautions,
    )
    warnings = {name: (*own, *unknown.get(name, ())) for name, own in table.warnings.items()}
    return replace(table, warnings=warnings)


def read_survival(source: Source, layout: Layout | None = None) -> Table:
    """Read how many animals began each year, and how many of them survived it.

    Rows with a missing value, or with no animals, are left out with a warning. Raises
    `InputError` if no group can be read.

    Parameters
    ----------
    source
        A file or a DataFrame with columns year, n, survivors and optionally group. Deaths can
        stand in place of the survivors, or of n. The rows may be months, or single animals with
        their fates, or estimates of survival with their standard errors.
    layout
        Settles what the table leaves ambiguous, such as which column holds the survivors.

    Returns
    -------
    Table
        Each frame has `year`, and `n` and `survivors` or else `estimate` and `se`. Months give
        each year's `kaplan_meier` survival too, and then `n` is that of an equally informative
        closed cohort. Any covariate that the layout names follows.

    Examples
    --------
    >>> from stochpop import data, tables
    >>> table = tables.read_survival(data.example("adult-woodpeckers.csv"))
    >>> table.groups["all"].head(3)
       year   n  survivors
    0  1975  46         24
    1  1976  46         31
    2  1977  40         28
    """
    return survival_in(source, layout or Layout())
