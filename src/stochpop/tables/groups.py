"""Which columns tell one series from another.

They are those that give every row a time of its own. Usual headings are tried first, and then every
other column. If more than one would do, or the one might hold visits or months, the user is asked.
"""

import re
from collections.abc import Callable, Hashable

from stochpop.core.errors import InputError
from stochpop.core.layout import Layout
from stochpop.tables.cells import CONTROL, Cell, Row, text
from stochpop.tables.evidence import LOOKED_AT, column_of, is_measured
from stochpop.tables.names import USUAL, VISITS, key, matching
from stochpop.tables.sheet import Sheet, flag
from stochpop.tables.times import month_number

_IDS = re.compile(
    "(pop|population|series|timeseries|main|stock|study)?id|stock|study|station|transect"
)
UNNAMED = "(no name)"
JOIN = " / "
When = Callable[[Row], Hashable]


def cells_at(columns: list[int]) -> When:
    return lambda row: tuple(map(row.at, columns))


def name_of(row: Row, columns: list[int]) -> str:
    parts = [CONTROL.sub("", text(row.at(column))) for column in columns]
    if len(parts) > 1:
        parts = [repr(part) if JOIN in f" {part} " else part for part in parts]
    return "all" if not parts else JOIN.join(filter(None, parts)) if parts[0] else UNNAMED


def _distinct(sheet: Sheet, columns: list[int], when: When | None = None) -> int:
    cells = [[row.at(column) for row in sheet.rows] for column in columns]
    times = map(when, sheet.rows) if when else [None] * len(sheet.rows)
    return len(set(zip(times, *cells, strict=True)))


def _labels(sheet: Sheet, column: int) -> set[Cell]:
    return {row.at(column) for row in sheet.rows if len(row.cells) > 1} - {""}


def _needed(sheet: Sheet, columns: list[int]) -> list[int]:
    """Without those that the others imply, as a site implies its region."""
    kept, groups = list(columns), _distinct(sheet, columns)
    for column in sorted(columns, key=lambda c: (_distinct(sheet, [c]), -c)):
        rest = [c for c in kept if c != column]
        kept = rest if rest and _distinct(sheet, rest) == groups else kept
    return kept


def _given(sheet: Sheet, layout: Layout, taken: list[int]) -> list[int]:
    whole = str(layout.group)
    parts = [whole] if matching(sheet.names, "group", whole) else whole.split(",")
    found = [sheet.one_of(sheet.named("group", part, taken), "group") for part in parts]
    return list(dict.fromkeys(found))


def usual_groups(sheet: Sheet, layout: Layout, taken: list[int]) -> list[int]:
    """The columns whose headings say that they name series, unless the layout names its own."""
    found = sheet.candidates("group", layout, taken) if layout.group is None else []
    sizes = [c for c in found if key(sheet.names[c]) in USUAL["count"]]  # "population"
    found = [c for c in found if not (c in sizes and sheet.mostly_numbers(c))]
    found = [c for c in found if _labels(sheet, c)]
    return [c for c in found if len(_labels(sheet, c)) > 1] or found[:1]


def _telling_apart(
    sheet: Sheet, free: list[int], found: list[int], when: When | None
) -> list[list[int]]:
    """The ways in which further columns would give every row a time of its own in its series."""
    rows = len(sheet.rows)
    allowed = (rows - _distinct(sheet, found, when)) / 2 if when else 0
    allowed = min(allowed, rows / 20)  # a mistyped year is then reported in its own series

    def works(columns: list[int]) -> bool:
        if when and 2 * _distinct(sheet, columns) > rows:  # as counts would, with a series a row
            return False
        return rows - _distinct(sheet, columns, when) <= allowed

    free = [c for c in free if c not in found and not is_measured(column_of(sheet.rows, c))]
    ways: dict[tuple[int, ...], list[int]] = {}
    for column in free:
        if works([*found, column]):
            names: dict[Hashable, int] = {}  # two ways that make the same series are one
            each = tuple(
                names.setdefault(cells, len(names))
                for cells in map(cells_at([*found, column]), sheet.rows)
            )
            ways.setdefault(each, _needed(sheet, [column, *found]))
            if when is None:
                break
    texts = sorted({*found, *(c for c in free if not sheet.has_numbers(c))})
    if not ways and texts and works(texts):
        return [_needed(sheet, texts)]
    return [sorted(columns) for columns in ways.values()]


def _holds_months(sheet: Sheet, column: int) -> bool:
    months = {month_number(row.at(column)) for row in sheet.rows[:LOOKED_AT]}
    return None not in months and len(months) > 3


def _may_be_visits(sheet: Sheet, column: int) -> bool:
    """Numbers may be visits or months as well as sites, and so may some words."""
    hinted = key(sheet.names[column]) in VISITS or _holds_months(sheet, column)
    return hinted or sheet.mostly_numbers(column)


def _which(
    sheet: Sheet, layout: Layout, shown: list[int], ways: list[list[int]], counts: bool
) -> InputError:
    readings = {}
    for column in shown[1:]:
        if layout.month is None and _holds_months(sheet, column):
            readings[flag("month", sheet.names[column])] = "they are the months of one series"
    for way in ways:
        names = [sheet.names[c] for c in way]
        if not (counts and VISITS.intersection(map(key, names))):
            readings[flag("group", ",".join(names))] = "each is a series of its own"
    if counts:
        readings["--repeats mean"] = "they are visits to one population; or take their max or sum"
    return sheet.ask("the years repeat", shown, readings)


def group_columns(
    sheet: Sheet,
    layout: Layout,
    taken: list[int],
    found: list[int],
    when: When | None,
    counts: bool = False,
) -> list[int]:
    """Those that the layout names; or else those `found`, with any more that the times call for.

    `when` gives a row's time. It is None if each row is a whole series. If the rows are `counts`,
    a repeated time may be another visit, and not another series.
    """
    if layout.group is not None:
        return _given(sheet, layout, taken) if layout.group else []
    rows, free = (
        len(sheet.rows),
        [c for c, name in enumerate(sheet.names) if name and c not in taken],
    )
    ids = [c for c in free if _IDS.fullmatch(key(sheet.names[c]))]  # even numbers are names there
    if counts and layout.repeats:
        return _needed(sheet, [c for c in [*found, *ids] if key(sheet.names[c]) not in VISITS])
    if len(found) > 1 and when and 2 * _distinct(sheet, found) > rows:
        sheet.one_of(found, "group")
    found = _needed(sheet, found)
    if len(found) > 2 and (ways := _telling_apart(sheet, ids, [], when)):
        return ways[0]  # an ID is shorter than a name of three parts
    if rows - _distinct(sheet, found, when) <= (rows / 10 if when else 0):
        return found
    if ways := _telling_apart(sheet, ids, found, when):
        return ways[0]
    doubtful = {c for c in free if when and c not in found and _may_be_visits(sheet, c)}
    ways = _telling_apart(sheet, sorted(free, key=lambda c: c in doubtful), found, when)
    used = [c for way in ways for c in way]
    if len(ways) > 1 or doubtful.intersection(used):
        raise _which(sheet, layout, [*taken[:1], *dict.fromkeys([*found, *used])], ways, counts)
    return next(iter(ways), found)
