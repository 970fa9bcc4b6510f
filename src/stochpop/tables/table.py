"""The result of reading: gather the cells of each series, and assemble each in turn."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple
from unicodedata import normalize

import pandas as pd

from stochpop.core.errors import InputError, caution
from stochpop.core.layout import Layout, name_and_lag
from stochpop.tables.cells import (
    CONTROL,
    Cell,
    Numerals,
    Row,
    RowError,
    listing,
    quote,
    row_list,
    text,
)
from stochpop.tables.groups import UNNAMED, cells_at, name_of
from stochpop.tables.names import key
from stochpop.tables.sheet import Sheet
from stochpop.tables.times import Calendar, Time

_YEARS = ("year", "years", "yr", "censusyear", "surveyyear", "sampleyear")


class Record(NamedTuple):
    """The cells of one observation, wherever the layout of the table put them."""

    row: int
    time: tuple[Cell, ...]  #: the year, and any month and day; nothing for a pair
    values: list[Cell]
    fault: str
    covariates: tuple[tuple[str, Cell], ...] = ()  #: each one's name, and its cell


def time_columns(sheet: Sheet, layout: Layout) -> list[int]:
    """The year; then the month and the day, where those have columns of their own."""
    assert sheet.year is not None
    columns = [sheet.year]
    plain_years = key(sheet.names[sheet.year]) in _YEARS or not sheet.named_years
    if layout.month or (layout.month is None and plain_years):
        months = sheet.candidates("month", layout, columns)
        columns += [sheet.one_of(months, "month")] if layout.month else months[:1]
    return columns + (sheet.candidates("day", layout, columns)[:1] if columns[1:] else [])


def fault(sheet: Sheet, row: Row, groups: list[int]) -> str:
    stray = [row.at(column) for column in groups if CONTROL.search(text(row.at(column)))]
    cause = f"the name {quote(stray[0])} holds a control character: type it again" if stray else ""
    return sheet.fault(row) or cause


def records_of(
    sheet: Sheet,
    rows: list[Row],
    times: list[int],
    values: list[int],
    groups: list[int],
    least: int,
) -> list[Record]:
    """A month, and then a day, is used only if the times would repeat without it.

    A yearly census may note its month, and a monthly one its day. `least` columns are always used.
    """
    while len(times) > least and len({*map(cells_at(times[:-1]), rows)}) == len(rows):
        times = times[:-1]
    return [
        Record(
            row.number,
            tuple(map(row.at, times)),
            list(map(row.own, values)),
            fault(sheet, row, groups),
        )
        for row in rows
    ]


def long_records(
    sheet: Sheet, layout: Layout, times: list[int], values: list[int], groups: list[int]
) -> dict[str, list[Record]]:
    members = defaultdict(list)
    for row in sheet.rows:
        members[name_of(row, groups)].append(row)
    least = 2 if layout.month else 1
    return {
        name: records_of(sheet, rows, times, values, groups, least)
        for name, rows in members.items()
    }


def covariate_columns(
    sheet: Sheet, layout: Layout, times: list[int], reserved: Sequence[str]
) -> dict[str, int]:
    """Each under the name that the layout gives it, which its column in the frame will have."""
    found = {}
    for name, _ in map(name_and_lag, layout.covariate):
        found[name] = sheet.one_of(sheet.named("covariate", name, times), "covariate")
        if name in ("year", *reserved):
            raise sheet.refuse(f"a covariate cannot be called {name!r}: rename its column")
    return found


def with_covariates(
    records: dict[str, list[Record]], sheet: Sheet, columns: dict[str, int]
) -> dict[str, list[Record]]:
    cells = {
        row.number: tuple((name, row.own(column)) for name, column in columns.items())
        for row in sheet.rows
    }
    return {
        name: [record._replace(covariates=cells[record.row]) for record in own]
        for name, own in records.items()
    }


def time_roles(times: list[int], records: dict[str, list[Record]]) -> dict[str, int]:
    """Those of the columns that some series needed."""
    most = max((len(own[0].time) for own in records.values()), default=1)
    return dict(zip(["year", "month", "day"], times[:most], strict=False))


@dataclass(frozen=True, eq=False)
class Table:
    """A user's table, split into groups.

    Attributes:
        groups: A frame for each group that could be read, sorted by year, in order of first
            appearance. The one group of a table without a group column is named "all".
        summary: A sentence on the columns and rows that were used.
        warnings: The warnings, if any, for each name in `groups`.
        errors: For each group that could not be read, a line naming file, row and cause.
        weather: The names of the columns that look like weather, and were set aside.
    """

    groups: dict[str, pd.DataFrame]
    summary: str
    warnings: dict[str, tuple[str, ...]]
    errors: dict[str, str]
    weather: tuple[str, ...] = ()

    def checked(self) -> dict[str, pd.DataFrame]:
        """`groups`, or an error if any group could not be read."""
        if self.errors:
            raise InputError(listing(list(self.errors.values()), "; "))
        return self.groups

    def series(self) -> dict[str, pd.Series]:
        """The counts of each group, indexed by time, or an error as for `checked`."""
        self.checked()
        return sound_series(self)


def sound_series(table: Table) -> dict[str, pd.Series]:
    """The counts of the groups that could be read, whatever became of the others."""
    if any("count" not in rows for rows in table.groups.values()):
        raise InputError("this table holds no series of counts: use its `groups`")
    return {
        name: pd.Series(rows["count"].to_numpy(), pd.Index(rows["year"]), name="count", copy=True)
        for name, rows in table.groups.items()
    }


class Entry(NamedTuple):
    """One observation, read. A missing value is NaN."""

    time: Time
    row: int
    values: list[float]
    covariates: Mapping[str, float] = {}


class Group(NamedTuple):
    frame: pd.DataFrame
    warnings: Sequence[str]
    step: float = 1


Build = Callable[[list[Entry]], Group]


def _entries(
    records: list[Record], roles: list[str], calendar: Calendar, order: str, layout: Layout
) -> list[Entry]:
    numerals, span, entries = calendar.numerals, layout.span, []
    for row, when, cells, fault, covariates in records:
        if fault:
            raise RowError(row, fault)
        if all(map(numerals.is_missing, [*when[:1], *cells])):
            continue
        time = calendar.time(when, row, order)
        if not span.holds(time.year + (time.month - 1) / 12 if isinstance(time, date) else time):
            continue
        values = [numerals.amount(cell, row, role) for cell, role in zip(cells, roles, strict=True)]
        beside = {name: numerals.number(cell, row, quote(name)) for name, cell in covariates}
        entries.append(Entry(time, row, values, beside))
        if isinstance(time, date) != isinstance(entries[0].time, date):
            cause = f"dates and plain years are mixed (see row {entries[0].row})"
            day = time if isinstance(time, date) else entries[0].time
            if isinstance(day, date) and (day.month, day.day) == ((day.year + 1) % 100, 1):
                cause += (
                    f": a spreadsheet has made dates of seasons such as {day:%Y-%m}, so format the "
                    "column as text and type them again"
                )
            raise RowError(row, cause)
    if not entries:
        raise RowError(records[0].row, f"there are no values {span}".rstrip())
    entries.sort(key=lambda entry: (entry.time, entry.row))
    for earlier, later in pairwise([] if layout.repeats else entries):
        if earlier.time == later.time:
            shown = later.time if isinstance(later.time, date) else text(later.time)
            visits = (
                ", or combine a year's visits with --repeats mean" if roles[0] == "count" else ""
            )
            cause = (
                f"year {shown} is also in row {earlier.row}, and no column was found for --group"
            )
            raise RowError(later.row, f"{cause}: correct it{visits}")
    return entries


def _group(
    records: list[Record], roles: list[str], calendar: Calendar, build: Build, layout: Layout
) -> Group:
    """Build a group. If day and month could be either way round, both ways must agree."""
    built, errors = [], []
    for order in calendar.orders:
        try:
            built.append(build(_entries(records, roles, calendar, order, layout)))
        except RowError as error:
            errors.append(error)
    if not built:
        raise errors[0]
    if len(calendar.orders) == 1:
        return built[0]
    within_years = built[0].frame["year"].dtype.kind == "f"  # so that day and month matter
    if (errors and within_years) or not all(
        other.frame.equals(built[0].frame) for other in built[1:]
    ):
        row, (year, *_), *_ = records[0]
        cause = f"dates such as {quote(year)} can be read two ways: give --dates dmy or --dates mdy"
        raise RowError(row, cause)
    return built[0]


def _name_warnings(names: list[str], guessed_encoding: bool) -> dict[str, list[str]]:
    plain = {name: re.sub(r"[\s_*]|\.$", "", normalize("NFKC", name).casefold()) for name in names}
    uses = Counter(plain.values())
    warnings: dict[str, list[str]] = {name: [] for name in names}
    for name in names:
        if uses[plain[name]] > 1:
            message = f"{quote(name)} differs from another group's name only in case or punctuation"
            warnings[name].append(caution("similar-names", message))
        if guessed_encoding and not name.isascii():
            message = f"the file was read as cp1252: if {quote(name)} is misspelt, give --encoding"
            warnings[name].append(caution("encoding-guessed", message))
    return warnings


def _summary(sheet: Sheet, columns: str, used: set[int], steps: list[float], failed: int) -> str:
    parts = [f"Read {len(sheet.rows)} rows of {sheet.name}, with {columns}"]
    if unused := [c for c, name in enumerate(sheet.names) if name and c not in used]:
        parts.append(f"did not use {sheet.labels(unused)}")
    if sheet.notes:
        parts.append(f"skipped {row_list(sheet.notes)} as notes")
    if other := [f"{step:.4g}" for step in steps if step != 1]:
        which = f" in {len(other)} of {len(steps)} series" if len(steps) > 1 else ""
        sizes = listing(list(dict.fromkeys(other)))
        parts.append(f"took a time step of {sizes}{which}, not gaps between yearly counts")
    if failed:
        parts.append(f"could not read {failed} of {failed + len(steps)} groups")
    return "; ".join(parts) + "."


def assemble(
    sheet: Sheet,
    layout: Layout,
    records: dict[str, list[Record]],
    *,
    roles: list[str],
    build: Build,
    columns: str,
    used: set[int],
    cautions: Sequence[str] = (),
) -> Table:
    """Read each group's values, called `roles`, and `build` its frame.

    `columns` describes the columns `used`, for the summary. `cautions` go to every group.
    """
    if not records:
        raise sheet.refuse("there are no rows of data below the header")
    years = {record.time[0] for own in records.values() for record in own if record.time}
    values = {cell for group in records.values() for record in group for cell in record.values}
    if layout.covariate:
        values |= {cell for own in records.values() for row in own for _, cell in row.covariates}
    calendar = Calendar(years, Numerals(years | values, layout, sheet.delimiter), layout.dates)
    groups, errors = {}, {}
    for name, members in records.items():
        try:
            if name == UNNAMED:
                cause = "the group has no name: write it in every row, or give --group ''"
                raise RowError(members[0].row, members[0].fault or cause)
            groups[name] = _group(members, roles, calendar, build, layout)
        except RowError as error:
            which = "" if name in ("all", UNNAMED) else f" (in {quote(name)})"
            errors[name] = f"{sheet.name}, {error}{which}"
    if not groups:
        raise InputError(next(iter(errors.values())))
    if years_used := str(layout.span):
        columns += f"; used only the years {years_used}"
    about_names = _name_warnings(list(records), sheet.guessed_encoding)
    return Table(
        groups={name: group.frame for name, group in groups.items()},
        summary=_summary(sheet, columns, used, [g.step for g in groups.values()], len(errors)),
        warnings={
            name: (*cautions, *group.warnings, *about_names[name]) for name, group in groups.items()
        },
        errors=errors,
    )
