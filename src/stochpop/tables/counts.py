"""Read a table of counts through time, long or wide."""

import math
import os
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochpop.core.errors import InputError, caution
from stochpop.core.types import Floats
from stochpop.tables.cells import RowError, check_size, text
from stochpop.tables.grid import check_shorthand, find_grid, in_years, year_column
from stochpop.tables.header import bare_year
from stochpop.tables.layout import Layout
from stochpop.tables.names import USUAL, is_derived, key
from stochpop.tables.sheet import Sheet
from stochpop.tables.sources import Source, from_frame, load
from stochpop.tables.table import UNNAMED, Entry, Group, Record, Table, assemble, long_records
from stochpop.tables.times import calendar_year

Found = tuple[dict[str, list[Record]], str, set[int]]  # records; columns in words and by number
_NOT_SERIES = {*USUAL["year"], "id", "row", "unnamed0", "note", "notes", "comment", "comments"}


_SUMMARIES = {
    "total",
    "totals",
    "sum",
    "mean",
    "average",
    "se",
    "sd",
    "stderr",
    "ci",
    "lower",
    "upper",
}


def _looks_logged(values: Floats) -> bool:
    """Logs of counts are small fractions, and change little in proportion to their size."""
    small = len(values) > 2 and values.min() > 0 and np.median(values) > 1.5 and values.max() < 25
    return bool(small and np.mean(values % 1 > 0) > 0.7 and np.diff(np.log(values)).std() < 0.15)


def _series(entries: list[Entry], layout: Layout) -> Group:
    step = layout.step
    seen = [entry for entry in entries if not math.isnan(entry.values[0])]
    if not seen:
        raise RowError(entries[0].row, "every count is missing")
    times, rows = [entry.time for entry in seen], [entry.row for entry in seen]
    if step is None:
        check_shorthand(in_years(times), rows)
    grid = find_grid(times, rows, step)
    counts = np.full(int(grid.places[-1]) + 1, np.nan)
    counts[grid.places.astype(int)] = [entry.values[0] for entry in seen]
    years = year_column(grid.start + grid.step * np.arange(len(counts)))
    warnings = []
    if gaps := len(counts) - len(seen):
        first = years[np.isnan(counts)][0]
        message = f"no count at {gaps} of {len(counts)} time steps, first at {first:.10g}"
        warnings.append(caution("gaps", message))
    if step is None and grid.step != 1:
        message = f"the time step was taken to be {grid.step:.4g}: if it is not, give --step"
        warnings.append(caution("step-inferred", message))
    if grid.moved:
        message = f"irregular times were moved to the nearest step of {grid.step:g}"
        warnings.append(caution("times-moved", message))
    top = max(entry.values[0] for entry in seen)
    if top in (999, 9999, 99999, 999999) and top > 10 * counts[counts < top].max(initial=0):
        message = f"{top:g} was read as a count: if it marks a gap, give --missing {top:g}"
        warnings.append(caution("suspect-count", message))
    if layout.log is None and _looks_logged(counts[np.isfinite(counts)]):
        message = "the counts look like logarithms: if they are, give --log e or --log 10"
        warnings.append(caution("looks-logged", message))
    columns = {"year": years, "count": counts}
    if len(seen[0].values) > 1:
        columns["se"] = np.full(len(counts), np.nan)
        columns["se"][grid.places.astype(int)] = [entry.values[1] for entry in seen]
        if layout.log is not None:  # from the error of a logarithm to that of a lognormal count
            spread = columns["se"] * (1.0 if layout.log == "e" else math.log(10))
            columns["se"] = counts * np.sqrt(np.expm1(np.minimum(spread, 10) ** 2))
    return Group(pd.DataFrame(columns), warnings, grid.step)


def _years_across(sheet: Sheet, layout: Layout) -> Found:
    """A row for each series."""
    if layout.se is not None:
        raise sheet.refuse("--se needs a row for each count, but the years run across the header")
    headings = [bare_year(name) for name in sheet.names]
    dated = [c for c, name in enumerate(headings) if name[:1].isdigit() or calendar_year(name)]
    years = [c for c in range(dated[0], dated[-1] + 1) if headings[c] or sheet.has_numbers(c)]
    sheet.set_notes_aside(years)
    group = sheet.group_column(layout, years)
    if group is None and layout.group is None:
        labels = [c for c in range(years[0]) if any(row.at(c) != "" for row in sheet.rows)]
        labels = [c for c in labels if not sheet.has_numbers(c)] or labels
        labels = [c for c in labels if sheet.names[c]] or labels[-1:]
        group = sheet.one_of(labels, "group") if labels else None
    records: dict[str, list[Record]] = {}
    for row in sheet.rows:
        name = "all" if group is None else text(row.at(group)) or UNNAMED
        fault = sheet.fault(row)
        records.setdefault(name, []).extend(
            Record(row.number, headings[c], [row.at(c)], fault) for c in years
        )
    words, used = sheet.describe(series=group)
    totals = [name for name in records if key(name) in _SUMMARIES]
    if totals and len(totals) < len(records):
        records = {name: own for name, own in records.items() if name not in totals}
        words += f" (without {', '.join(map(repr, totals))})"
    return records, "years across the header" + (words and f", {words}"), used | set(years)


def _series_across(sheet: Sheet, year: int, columns: list[int]) -> Found:
    """A column for each series."""
    names = [sheet.names[column] or sheet.label(column) for column in columns]
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise sheet.refuse(f"{uses} columns are named {name!r}: rename all but one")
    rows = [(row, sheet.fault(row)) for row in sheet.rows]
    records = {
        name: [Record(row.number, row.at(year), [row.at(c)], fault) for row, fault in rows]
        for name, c in zip(names, columns, strict=True)
        if rows
    }
    words = f"{sheet.label(year)} as year, a series in each of {sheet.labels(columns)}"
    return records, words, {year, *columns}


def _years_down(sheet: Sheet, year: int, layout: Layout) -> Found:
    """The counts are in the column named for them, or else in every column of numbers."""
    se = [] if layout.se is None else [sheet.one_of(sheet.candidates("se", layout, [year]), "se")]
    named = [] if layout.wide else sheet.candidates("count", layout, [year, *se])
    if layout.count is None:  # "population" may hold names
        named = [
            c for c in named if key(sheet.names[c]) not in USUAL["group"] or sheet.mostly_numbers(c)
        ]
    others = [c for c in range(len(sheet.names)) if c != year and (sheet.names[c] or c > year)]
    others = [c for c in others if c not in se]
    sheet.set_notes_aside(named or others)
    group = None if layout.wide else sheet.group_column(layout, [year, *named, *se])
    columns = named or [
        c
        for c in others
        if c != group and key(sheet.names[c]) not in _NOT_SERIES and sheet.has_numbers(c)
        if layout.wide or not is_derived(sheet.names[c])
    ]
    if not (named or layout.wide):  # a column called "total" is the count only if it is alone
        columns = [c for c in columns if key(sheet.names[c]) not in _SUMMARIES] or columns
    if columns and not (named or se) and group is None and (layout.wide or len(columns) > 1):
        return _series_across(sheet, year, columns)
    if len({sheet.names[c] for c in columns}) > 1 and group is None and layout.count is None:
        remedy = "choose one with --count" + ("" if se else ", or take all with --wide")
        raise sheet.refuse(f"each of {sheet.labels(columns)} could be the count: {remedy}")
    count = sheet.one_of(columns, "count")
    words, used = sheet.describe(year=year, count=count, se=se[0] if se else None, series=group)
    return long_records(sheet, [count, *se], group), words, used


def _from_values(values: pd.Series | ArrayLike, layout: Layout) -> Sheet:
    name = "the Series" if isinstance(values, pd.Series) else "the array"
    try:
        flat = np.ndim(values) == 1
    except ValueError:  # lists of unequal lengths
        flat = False
    if not flat:
        raise InputError("give a path, a DataFrame, a Series, or a flat list or array of counts")
    series = pd.Series(values)
    check_size(len(series), name)
    frame = pd.DataFrame({"year": series.index.to_flat_index(), "count": series.array})
    return from_frame(frame, layout, name)


def read_counts(source: Source | pd.Series | ArrayLike, layout: Layout | None = None) -> Table:
    """Read counts through time from a file, a DataFrame, a Series or a flat array.

    A table has columns year, count and optionally series; or a column for each series; or years
    across its header. The index of a Series is the year; an array has years 0, 1, ...

    Each frame of the result has `year` and `count` on a regular grid from the first count to the
    last, with NaN at a gap; and `se`, if the layout names that column. Raises InputError if no
    series can be read.
    """
    layout = layout or Layout()
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        sheet = load(source, layout)
    else:
        layout = replace(layout, year=None, count=None, group=None, wide=False, se=None)
        sheet = _from_values(source, layout)
    if sheet.year is None:
        records, columns, used = _years_across(sheet, layout)
    else:
        records, columns, used = _years_down(sheet, sheet.year, layout)
    build = partial(_series, layout=layout)
    roles = ["count"] if layout.se is None else ["count", "standard error"]
    return assemble(sheet, layout, records, roles=roles, build=build, columns=columns, used=used)
