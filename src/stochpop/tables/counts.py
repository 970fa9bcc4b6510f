"""Read a table of counts: through time, long or wide; or in pairs, as of spawners and recruits."""

import math
import os
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochpop.core.errors import InputError, caution
from stochpop.core.layout import Layout
from stochpop.tables import evidence
from stochpop.tables.cells import (
    CONTROL,
    MISSING,
    RowError,
    check_size,
    listing,
    quote,
    row_list,
)
from stochpop.tables.choosing import choose, left_out
from stochpop.tables.grid import regular_series
from stochpop.tables.groups import group_columns, name_of, usual_groups
from stochpop.tables.names import (
    DERIVED,
    TOTALS,
    among_columns,
    is_logged,
    key,
    look_paired,
)
from stochpop.tables.sheet import Sheet, bare_year, flag
from stochpop.tables.sources import Source, from_frame, load
from stochpop.tables.table import (
    Entry,
    Group,
    Record,
    Table,
    assemble,
    covariate_columns,
    fault,
    long_records,
    records_of,
    time_columns,
    time_roles,
    with_covariates,
)
from stochpop.tables.times import calendar_year


class Found(NamedTuple):
    records: dict[str, list[Record]]
    words: str  #: the columns used, for the summary
    used: set[int]
    cautions: tuple[str, ...] = ()
    named_logs: bool = False
    weather: tuple[str, ...] = ()


def _changes_within(sheet: Sheet, found: Found) -> dict[str, list[str]]:
    """Warn of unused text that changes within a series, for it may say what was counted."""
    unused = [c for c, name in enumerate(sheet.names) if name and c not in found.used]
    unused = [c for c in unused if not sheet.has_numbers(c) and key(sheet.names[c]) != "month"]
    rows = {row.number: row for row in sheet.rows} if unused else {}
    warnings: dict[str, list[str]] = {name: [] for name in found.records}
    for column in unused:
        for name, records in found.records.items():
            labels = evidence.labels_in([rows[record.row] for record in records], column)
            if len(labels) > 1:
                shown = listing([quote(label) for label in labels])
                message = (
                    f"{sheet.label(column)} changes within the series ({shown}): if it says what "
                    "was counted, the counts cannot be compared, so split them with --group"
                )
                warnings[name].append(caution("mixed-series", message))
    return warnings


def _odd_names(names: list[str]) -> dict[str, list[str]]:
    """A series is kept whatever it is called, but a name such as Rainfall deserves a word."""
    few = [name for name in names if not re.search(r"\d", name)] if 1 < len(names) <= 50 else []
    return {
        name: [caution("not-a-population", f"{quote(name)} looks like {kind}, but was analysed")]
        for name, kind in zip(few, among_columns(few), strict=True)
        if kind and kind != DERIVED
    }


def _row_names(sheet: Sheet, layout: Layout, years: list[int]) -> list[int]:
    found = usual_groups(sheet, layout, years)
    if not found:
        found = [c for c in range(years[0]) if any(row.at(c) != "" for row in sheet.rows)]
        found = [c for c in found if not sheet.has_numbers(c)] or found
        found = [c for c in found if sheet.names[c]] or found[-1:]
    return group_columns(sheet, layout, years, found, None, counts=True)


def _years_across(sheet: Sheet, layout: Layout) -> Found:
    """A row for each series."""
    if layout.se or layout.covariate:
        given = "--se" if layout.se else "--covariate"
        raise sheet.refuse(f"{given} needs a row for each count, but years run across the header")
    headings = [bare_year(name) for name in sheet.names]
    dated = [c for c, name in enumerate(headings) if name[:1].isdigit() or calendar_year(name)]
    years = [c for c in range(dated[0], dated[-1] + 1) if headings[c] or sheet.has_numbers(c)]
    sheet.set_notes_aside(years)
    groups = _row_names(sheet, layout, years)
    names = [name_of(row, groups) for row in sheet.rows]
    uses = Counter(names)
    records: dict[str, list[Record]] = {name: [] for name in names}
    for name, row in zip(names, sheet.rows, strict=True):
        # Most cells of a database are gaps. Two rows of one name keep theirs, and so must clash.
        filled = [c for c, cell in enumerate(row.cells) if str(cell).casefold() not in MISSING]
        columns = years if uses[name] > 1 else sorted({*years} & {*filled}) or years[:1]
        wrong = fault(sheet, row, groups)
        records[name] += [Record(row.number, (headings[c],), [row.own(c)], wrong) for c in columns]
    words, used = sheet.describe(series=groups)
    found = Found(records, "years across the header" + (words and f", {words}"), used | {*years})
    values = (
        {
            name: evidence.numbers([row.at(c) for c in years])
            for name, row in zip(names, sheet.rows, strict=True)
        }
        if any(key(name) in TOTALS for name in records) and not layout.wide
        else {}
    )
    parts = [own for name, own in values.items() if key(name) not in TOTALS]
    totals = [
        name for name in values if key(name) in TOTALS and evidence.adds_up(values[name], parts)
    ]
    if not totals:
        return found
    aside = left_out(dict.fromkeys(totals, "a total of the other rows"))
    return found._replace(
        records={name: own for name, own in records.items() if name not in totals},
        words=f"{found.words}; {aside}",
        cautions=(caution("set-aside", f"{aside}: to keep every row, give --wide"),),
    )


def _series_across(sheet: Sheet, layout: Layout, times: list[int], columns: list[int]) -> Found:
    """A column for each series."""
    names = [sheet.heading(column) for column in columns]
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise sheet.refuse(f"{uses} columns are named {name!r}: rename all but one")
    if stray := [name for name in names if CONTROL.search(name)]:
        raise sheet.refuse(f"the name {quote(stray[0])} holds a control character: type it again")
    records = {
        name: records_of(sheet, sheet.rows, times, [c], [], 2 if layout.month else 1)
        for name, c in zip(names, columns, strict=True)
        if sheet.rows
    }
    words, used = sheet.describe(**time_roles(times, records))
    cautions = []
    if look_paired(names) and not layout.wide:
        message = "each column was read as a series, but they look like pairs, which `noise` fits"
        cautions.append(caution("looks-paired", message))
    kinds = dict(zip(names, among_columns(names), strict=True))
    others = [f"{quote(name)} looks like {kind}" for name, kind in kinds.items() if kind]
    if others and layout.wide:
        cautions.append(caution("not-a-population", f"{listing(others)}, but --wide takes all"))
    words += f", a series in each of {sheet.labels(columns)}"
    return Found(records, words, used | {*columns}, tuple(cautions), all(map(is_logged, names)))


def _years_down(sheet: Sheet, layout: Layout) -> Found:
    """The counts are in the column named for them, or else in every column of numbers."""
    times = time_columns(sheet, layout)
    if layout.repeats:  # a year's visits may note their months, and a month's their days
        times = times[: 2 if layout.month else 1]
    covariates = covariate_columns(sheet, layout, times, ("count", "se"))
    choice = choose(sheet, layout, times, list(covariates.values()))
    if choice.across:
        found = _series_across(sheet, layout, times, choice.counts)
    else:
        values = choice.counts + ([] if choice.se is None else [choice.se])
        records = long_records(sheet, layout, times, values, choice.groups)
        if "all" in records and not choice.groups:
            records = {choice.name: records["all"]}
        roles = {"count": values[0], "its standard error": choice.se, "series": choice.groups}
        words, used = sheet.describe(**time_roles(times, records), **roles)
        found = Found(records, words, used, (), is_logged(sheet.names[values[0]]))
    if key(sheet.names[times[0]]) == "month" and sheet.mostly_numbers(times[0]):
        message = "months are only numbered, so seasons are not seen unless you give --seasons 12"
        found = found._replace(cautions=(*found.cautions, caution("numbered-months", message)))
    if covariates:
        role = "a covariate" if len(covariates) == 1 else "covariates"
        words, used = sheet.describe(**{role: list(covariates.values())})
        records = with_covariates(found.records, sheet, covariates)
        found = found._replace(
            records=records, words=f"{words}, {found.words}", used=found.used | used
        )
    hinted = {sheet.heading(c): kind for c, kind in choice.beside.items() if kind}
    return found._replace(
        words=f"{found.words}; {left_out(hinted)}" if hinted else found.words,
        used=found.used | {c for c, kind in choice.beside.items() if kind},
        cautions=(*found.cautions, *choice.cautions),
        weather=tuple(name for name, kind in hinted.items() if kind == "weather"),
    )


def _assembled(sheet: Sheet, layout: Layout) -> Table:
    found = (_years_across if sheet.year is None else _years_down)(sheet, layout)
    width = max((len(own[0].values) for own in found.records.values()), default=1)
    table = assemble(
        sheet,
        layout,
        found.records,
        roles=["count", "standard error"][:width],
        build=partial(regular_series, layout=layout, named_logs=found.named_logs),
        columns=found.words,
        used=found.used,
        cautions=found.cautions,
    )
    changes = {} if sheet.year is None else _changes_within(sheet, found)
    hints = _odd_names(list(table.groups)) if not layout.wide else {}
    warnings = {
        name: (*own, *changes.get(name, ()), *hints.get(name, ()))
        for name, own in table.warnings.items()
    }
    return replace(table, warnings=warnings, weather=found.weather)


def counts_in(sheet: Sheet, layout: Layout) -> Table:
    """If the table cannot be read, but could be with another column for its years, say so."""
    try:
        return _assembled(sheet, layout)
    except InputError as error:
        for c, name in enumerate(sheet.names if sheet.year is not None and not layout.year else []):
            cells = [row.at(c) for row in sheet.rows[: evidence.LOOKED_AT]]
            if name and c != sheet.year and evidence.runs_like_years(cells):
                with suppress(InputError):
                    _assembled(replace(sheet, year=c), replace(layout, year=name)).checked()
                    break
        else:
            raise
        raise InputError(f"{error}; the table can be read with {flag('year', name)}") from None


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

    Raises `InputError` if no series can be read.

    Parameters
    ----------
    source
        A table has columns year, count and optionally series; or a column for each series; or
        years across its header. The index of a Series is the year; an array has years 0, 1, ...
    layout
        Settles what the table leaves ambiguous, such as which column holds the counts.

    Returns
    -------
    Table
        Each frame has `year` and `count` on a regular grid from the first count to the last, with
        NaN at a gap; and `se`, if the layout names that column or one plainly holds the counts'
        standard errors. Any covariates that the layout names follow, each in its own row's time.

    Examples
    --------
    >>> import pandas as pd
    >>> from stochpop import tables
    >>> counts = pd.Series({2001: 40, 2002: 52, 2003: 61, 2005: 47})  # made up
    >>> tables.read_counts(counts).groups["all"]
       year  count
    0  2001   40.0
    1  2002   52.0
    2  2003   61.0
    3  2004    NaN
    4  2005   47.0
    """
    layout = layout or Layout()
    if layout.before or layout.after:
        raise InputError("before and after name pairs of counts, which `read_pairs` reads")
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        return counts_in(load(source, replace(layout, before=None)), layout)
    layout = replace(
        layout, year=None, count=None, group=None, wide=False, se=None, month=None, columns=None
    )
    return counts_in(_from_values(source, layout), layout)


def _pairs(entries: list[Entry]) -> Group:
    lacking = [entry.row for entry in entries if any(map(math.isnan, entry.values))]
    kept = [entry.values for entry in entries if not any(map(math.isnan, entry.values))]
    if not kept:
        raise RowError(entries[0].row, "no row has both of its counts")
    message = caution("missing-rows", f"left out {row_list(lacking)}, where a count is missing")
    return Group(pd.DataFrame(kept, columns=["before", "after"]), [message] if lacking else [])


def _groups(sheet: Sheet, layout: Layout, before: int, after: int) -> list[int]:
    """Replicates are pooled, and so are treatments that only set the starting count."""

    def ranges(column: int) -> bool:
        starts = {(row.at(column), row.at(before)) for row in sheet.rows}
        return len(starts) > len({label for label, _ in starts})

    found = usual_groups(sheet, layout, [before, after])
    found += [c for c, name in enumerate(sheet.names) if key(name) in ("stock", "stockid")]
    found = [c for c in found if c != before and key(sheet.names[c]) not in ("replicate", "plot")]
    found = [c for c in found if ranges(c)]
    return group_columns(sheet, layout, [before, after], found, lambda row: row.number)


def _pairs_in(sheet: Sheet, layout: Layout) -> Table:
    if str(layout.span):
        raise sheet.refuse("--since and --until choose years, but this table was read as pairs")
    before = sheet.one_of(sheet.candidates("before", layout, []), "before")
    after = sheet.one_of(sheet.candidates("after", layout, [before]), "after")
    sheet.set_notes_aside([before, after])
    groups = _groups(sheet, layout, before, after)
    records = long_records(sheet, layout, [], [before, after], groups)
    columns, used = sheet.describe(before=before, after=after, series=groups)
    roles = ["count", "count"]
    return assemble(sheet, layout, records, roles=roles, build=_pairs, columns=columns, used=used)


def read_pairs(source: Source, layout: Layout | None = None) -> Table:
    """Read a count before and a count after from each row of a table.

    No years are needed. Rows that lack a count are left out with a warning. Raises `InputError`
    if no group can be read.

    Parameters
    ----------
    source
        A file or a DataFrame, with columns such as spawners and recruits.
    layout
        Settles what the table leaves ambiguous, such as which columns hold the two counts.

    Returns
    -------
    Table
        Each frame has the columns `before` and `after`, for `noise.analyse`.

    Examples
    --------
    >>> import pandas as pd
    >>> from stochpop import tables
    >>> fish = pd.DataFrame({"spawners": [10, 20, 40], "recruits": [25, 38, 41]})  # made up
    >>> tables.read_pairs(fish).groups["all"]
       before  after
    0    10.0   25.0
    1    20.0   38.0
    2    40.0   41.0
    """
    layout = layout or Layout()
    sheet = load(source, replace(layout, before=layout.before or ""))
    return _pairs_in(sheet, layout)


def read_counts_or_pairs(source: Source, layout: Layout) -> Table:
    """Pairs, if the layout or the names of the columns say so."""
    in_time = layout.count is not None or layout.wide
    if in_time and (layout.before or layout.after):
        raise InputError("--before and --after name pairs, so not with --count or --wide")
    sheet = load(source, layout if in_time else replace(layout, before=layout.before or ""))
    return _pairs_in(sheet, layout) if sheet.paired else counts_in(sheet, layout)
