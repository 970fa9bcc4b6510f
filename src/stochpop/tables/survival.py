"""Read a table of cohorts and their survivors."""

import math
from datetime import date

import numpy as np
import pandas as pd

from stochpop.core.errors import caution
from stochpop.tables.cells import RowError, listing, text
from stochpop.tables.grid import check_jumps, in_years, whole_years, year_column
from stochpop.tables.layout import Layout
from stochpop.tables.sources import Source, load
from stochpop.tables.table import Entry, Group, Table, assemble, long_records

ROLES = ["n", "survivors"]


def _check(entry: Entry) -> None:
    for role, value in zip(ROLES, entry.values, strict=True):
        if value % 1 > 0:
            cause = "is not a whole number: give numbers of animals, not proportions"
            raise RowError(entry.row, f"{role} {text(value)} {cause}")
        if value > 2**53:
            raise RowError(entry.row, f"{role} {text(value)} is too large")
    n, survivors = entry.values
    if survivors > n:
        raise RowError(entry.row, f"{text(survivors)} survivors are more than n = {text(n)}")


def _cohorts(entries: list[Entry]) -> Group:
    kept, incomplete, empty = [], [], []
    for entry in entries:
        _check(entry)
        if any(map(math.isnan, entry.values)):
            incomplete.append(str(entry.row))
        elif entry.values[0] == 0:
            empty.append(str(entry.row))
        else:
            kept.append(entry)
    if not kept:
        raise RowError(entries[0].row, "no row has both an n above 0 and survivors")
    warnings = []
    if incomplete:
        message = f"left out {_rows(incomplete)}, where n or survivors is missing"
        warnings.append(caution("missing-rows", message))
    if empty:
        warnings.append(caution("empty-cohort", f"left out {_rows(empty)}, where n is 0"))
    years = in_years([entry.time for entry in kept])
    if isinstance(kept[0].time, date):
        years = whole_years(years)
    if len(kept) > 1:
        check_jumps(years, max(1, float(np.median(np.diff(years)))), [e.row for e in kept])
    n, survivors = np.array([entry.values for entry in kept], dtype=np.int64).T
    frame = pd.DataFrame({"year": year_column(years), "n": n, "survivors": survivors})
    return Group(frame, warnings)


def read_survival(source: Source, layout: Layout | None = None) -> Table:
    """Read columns year, n, survivors and optionally group from a file or a DataFrame.

    Each frame of the result has `year`, `n` and `survivors`. Rows with a missing value, or with
    no animals, are left out with a warning. Raises InputError if no group can be read.
    """
    layout = layout or Layout()
    sheet = load(source, layout)
    if sheet.year is None:
        raise sheet.refuse("the years run across: survival needs columns year, n and survivors")
    used = [sheet.year]
    for role in ROLES:
        used.append(sheet.one_of(sheet.candidates(role, layout, used), role))
    values = used[1:]
    sheet.set_notes_aside(values)
    group = sheet.group_column(layout, used)
    columns, taken = sheet.describe(year=sheet.year, n=values[0], survivors=values[1], group=group)
    records = long_records(sheet, values, group)
    return assemble(
        sheet, layout, records, roles=ROLES, build=_cohorts, columns=columns, used=taken
    )


def _rows(numbers: list[str]) -> str:
    return f"{'rows' if len(numbers) > 1 else 'row'} {listing(numbers)}"
