"""Which columns hold the counts, when the years run down a table.

There is one rule. Names are hints, and values are evidence. If they leave one plausible reading, it
is taken, and any numbers that it leaves out are named in a warning. If they leave several, the user
is asked.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from stochpop.core.errors import Caution, InputError, caution
from stochpop.core.layout import Layout
from stochpop.tables import evidence
from stochpop.tables.cells import MISSING, is_number, listing, quote, text
from stochpop.tables.groups import cells_at, group_columns, usual_groups
from stochpop.tables.names import (
    DERIVED,
    ERROR,
    LIMIT,
    SPREAD,
    TOTALS,
    USUAL,
    among_columns,
    is_derived,
    is_logged,
    key,
    subject,
    words,
)
from stochpop.tables.sheet import SHOWN, Sheet, flag

_NOT_NUMBERS = {*USUAL["year"], "id", "row", "unnamed0", "note", "notes", "comment", "comments"}
_OF_ERROR = (ERROR, SPREAD, LIMIT)
_VISIT = "what tells the visits apart"
Kinds = dict[int, str]  # for each column of numbers, what its name hints at; "" for a population


@dataclass
class Choice:
    counts: list[int]
    groups: list[int]
    across: bool = False  #: whether each of `counts` is a series, named by its heading
    se: int | None = None
    name: str = "all"  #: of the one series, if there are no groups
    beside: Kinds = field(default_factory=dict)  #: the columns of numbers that are left out
    cautions: list[Caution] = field(default_factory=list)


def _measures(sheet: Sheet, kinds: Kinds) -> list[int]:
    """The columns of numbers, but for those that are only times, IDs or notes."""
    return [c for c in kinds if key(sheet.names[c]) not in _NOT_NUMBERS]


def _kinds(sheet: Sheet, layout: Layout, columns: list[int], times: list[int]) -> Kinds:
    """What each heading hints at, as far as the values below it agree."""
    kinds = dict(zip(columns, among_columns([sheet.names[c] for c in columns]), strict=True))
    values = {c: evidence.column_of(sheet.rows, c) for c in columns}
    plain = [c for c in _measures(sheet, kinds) if not kinds[c]]
    parts = [values[c] for c in plain if key(sheet.names[c]) not in TOTALS]
    for c in columns:
        name, others = sheet.names[c], len(plain) > 1 and c in plain
        if is_logged(name) and kinds[c] == DERIVED and subject(name):
            kinds[c] = DERIVED if np.any(values[c] % 1 > 0) else ""  # CA-Log is a name
        elif others and key(name) in TOTALS and evidence.adds_up(values[c], parts):
            kinds[c] = "a total"
        elif others and key(name) != "count" and evidence.numbers_the_rows(values[c]):
            kinds[c] = "a numbering of the rows"
        elif others and layout.repeats and _labels_visits(sheet, c, times):
            kinds[c] = _VISIT
    return kinds


def _labels_visits(sheet: Sheet, column: int, times: list[int]) -> bool:
    once_each = len({*map(cells_at([*times, column]), sheet.rows)}) == len(sheet.rows)
    return once_each and 0 < 3 * len(evidence.labels_in(sheet.rows, column)) <= len(sheet.rows)


def _named(sheet: Sheet, layout: Layout, taken: list[int], kinds: Kinds) -> list[int]:
    """The columns whose names say that they are the counts."""
    if layout.wide or layout.count is not None:
        return [] if layout.wide else sheet.candidates("count", layout, taken)
    logged = [c for c, kind in kinds.items() if kind == DERIVED and is_logged(sheet.names[c])]
    if layout.log is not None and logged:
        return logged
    named = sheet.candidates("count", layout, taken + [c for c in kinds if kinds[c]])
    twofold = [c for c in named if key(sheet.names[c]) in (*USUAL["group"], *USUAL["year"])]
    named = [c for c in named if c not in twofold or sheet.mostly_numbers(c)]
    return [
        c
        for c in named
        if c not in twofold or not evidence.numbers_the_rows(evidence.column_of(sheet.rows, c))
    ]


def _owner(sheet: Sheet, error: int, kinds: Kinds) -> int | None:
    """The population that a column of errors or limits is about: by name, or else by place."""
    estimates = [c for c in kinds if kinds[c] not in _OF_ERROR]
    if about := subject(sheet.names[error]):
        found = [c for c in estimates if subject(sheet.names[c]) == about]
    else:
        own = set(words(sheet.names[error]))
        found = [c for c in estimates if key(sheet.names[c]) in own]  # as in count_se
        found = found or [c for c in estimates if c < error][-1:]
    return found[0] if len(found) == 1 and not kinds[found[0]] else None


def _standard_error(sheet: Sheet, layout: Layout, count: int, kinds: Kinds) -> int | None:
    """A column that is plainly the count's standard error, on its scale, with no bad cell."""
    gaps = MISSING | {text(mark).casefold() for mark in layout.missing}

    def sound(column: int) -> bool:
        name, cells = sheet.names[column], {row.own(column) for row in sheet.rows}
        cells = {cell for cell in cells if text(cell).casefold() not in gaps}
        relative = (is_derived(name) and not is_logged(name)) or "relative" in words(name)
        relative |= re.match(r"\d|[^(\[]*[*/+]", name) is not None  # as 2SE is, but for units
        scale = layout.log is not None or not (is_logged(name) or is_logged(sheet.names[count]))
        return (
            scale and not relative and all(is_number(c) and text(c)[0] not in "-−" for c in cells)
        )

    found = [c for c in kinds if kinds[c] == ERROR and _owner(sheet, c, kinds) == count]
    return found[0] if len(found) == 1 and sound(found[0]) else None


def _doubt(sheet: Sheet, columns: list[int], kinds: Kinds) -> str:
    """Why these columns might not each be a population; or "" if nothing suggests it."""
    values = {c: evidence.column_of(sheet.rows, c) for c in columns}
    errors = [c for c in kinds if kinds[c] in _OF_ERROR]
    owners = {_owner(sheet, c, kinds) for c in errors}
    bare = [c for c in errors if not subject(sheet.names[c])]
    if after := [c for c in columns if bare and c > bare[0] and c not in owners]:
        return f"{sheet.label(bare[0])} marks an estimate, and {sheet.labels(after)} may not be one"
    if totals := [c for c in columns if key(sheet.names[c]) in TOTALS]:
        return f"{sheet.labels(totals)} does not add up the other columns, and may be the count"
    if middle := evidence.bracketed(values):
        return f"two columns lie on either side of {sheet.labels(middle)}, as its limits would"
    measured = [c for c in columns if evidence.is_measured(values[c])]
    if measured and any(not np.any(values[c] % 1 > 0) for c in columns):
        return f"the fractions in {sheet.labels(measured)} may not be animals"
    if not sheet.named_years:
        return f"the headings are not known, and {sheet.labels(columns)} may not all be populations"
    return ""


def _which(sheet: Sheet, doubt: str, choice: Choice, wide: bool) -> InputError:
    """`wide` says that every column of numbers could be a population."""
    columns = choice.counts
    if len({sheet.names[c] for c in columns}) < len(columns):
        return sheet.refuse(
            f"each of {sheet.labels(columns)} could be the count: rename all but one"
        )
    groups = ",".join(sheet.names[c] for c in choice.groups)
    before = f"{flag('group', groups)} " if groups else ""
    readings = {
        before + flag("count", sheet.names[c]): "that column alone" for c in columns[:SHOWN]
    }
    if wide:
        readings["--wide"] = "each column is a population"
    return sheet.ask(doubt, [*choice.groups, *columns], readings)


def _none(sheet: Sheet, kinds: Kinds) -> InputError:
    if logged := [c for c in kinds if is_logged(sheet.names[c])]:
        return sheet.refuse(
            f"no column for count: if {sheet.labels(logged)} holds logarithms of counts, give "
            "--log e or --log 10"
        )
    if not kinds:
        return sheet.refuse("no column holds numbers that could be counts")
    readings = {
        flag("count", sheet.names[c]): f"though it looks like {kinds[c] or 'no count'}"
        for c in list(kinds)[:SHOWN]
    }
    return sheet.ask("no column looks like counts", list(kinds), readings)


def left_out(kinds: dict[str, str]) -> str:
    each = [f"{quote(name)} as {kind}" if kind else quote(name) for name, kind in kinds.items()]
    return f"set aside {listing(each)}"


def _plausible(sheet: Sheet, layout: Layout, named: list[int], kinds: Kinds) -> list[int]:
    """Every column that could hold counts."""
    if layout.count is None and [key(sheet.names[c]) for c in named] == ["n"]:
        # Beside an estimate that has an error, n may be the size of its sample.
        owners = {_owner(sheet, c, kinds) for c in kinds if kinds[c] in _OF_ERROR}
        if named[0] not in owners:
            return [c for c in kinds if c in named or c in owners] or named
    return named or [c for c in _measures(sheet, kinds) if layout.wide or not kinds[c]]


def _guesses(sheet: Sheet, layout: Layout, choice: Choice, named: bool) -> list[Caution]:
    """A warning for the numbers that were left out, and might have been wanted."""
    messages = []
    # It is no guess if the counts' heading and the other column's both say what they hold.
    unsure = {c: kind for c, kind in choice.beside.items() if not named or kind in ("", _VISIT)}
    if unsure and layout.count is None and not layout.wide:
        aside = left_out({sheet.heading(c): kind for c, kind in unsure.items()})
        messages.append(f"{aside}, on a guess: name the counts with --count to be sure")
    if choice.se is None and _seeks_error(layout, choice):
        errors = [sheet.names[c] for c, kind in choice.beside.items() if kind == ERROR]
        for name in [name for name in errors if not subject(name)][:1]:
            remedy = f"if it is the counts' standard error, give {flag('se', name)}"
            messages.append(f"set aside {quote(name)}: {remedy}")
    return [caution("set-aside", message) for message in messages]


def _seeks_error(layout: Layout, choice: Choice) -> bool:
    return layout.se is None and not choice.across and not layout.repeats


def choose(sheet: Sheet, layout: Layout, times: list[int], covariates: list[int]) -> Choice:
    se = [sheet.one_of(sheet.candidates("se", layout, times), "se")] if layout.se else []
    taken = times + se + covariates
    unnamed_from = len(sheet.names) if layout.columns else times[0]  # before it, they number rows
    others = [
        c for c, name in enumerate(sheet.names) if (name or c > unnamed_from) and c not in taken
    ]
    kinds = _kinds(sheet, layout, [c for c in others if sheet.has_numbers(c)], times)
    named = _named(sheet, layout, taken, kinds)
    sheet.set_notes_aside(named or others)
    groups = [] if layout.wide else _groups(sheet, layout, times, taken + named)
    kinds = {c: kind for c, kind in kinds.items() if c not in groups and sheet.has_numbers(c)}

    counts = _plausible(sheet, layout, named, kinds)
    if not counts:
        raise _none(sheet, kinds)
    could_be_wide = not (se or groups)
    across = could_be_wide and not named and (layout.wide or len(counts) > 1)
    choice = Choice(counts, groups, across, se[0] if se else None)
    if len(counts) > 1 and not (across and layout.wide):
        doubt = f"each of {sheet.labels(counts)} could be the count"
        if doubt := _doubt(sheet, counts, kinds) if across else doubt:
            plain = could_be_wide and not layout.log and not any(kinds.values())
            raise _which(sheet, doubt, choice, plain)

    if _seeks_error(layout, choice):
        every = kinds | {counts[0]: ""} | dict.fromkeys(covariates, "a covariate")
        choice.se = _standard_error(sheet, layout, counts[0], dict(sorted(every.items())))
    choice.beside = {c: kinds[c] for c in _measures(sheet, kinds) if c not in (*counts, choice.se)}
    choice.cautions = _guesses(sheet, layout, choice, bool(named))
    asked = groups or se or layout.count or layout.log
    if not (asked or across) and _stood_among_series(sheet, counts[0], kinds):
        choice.name = sheet.heading(counts[0])
    return choice


def _groups(sheet: Sheet, layout: Layout, times: list[int], taken: list[int]) -> list[int]:
    """Numbers under a heading such as area name series only if each is used again and again."""
    found = usual_groups(sheet, layout, taken)
    found = [c for c in found if evidence.labels_in(sheet.rows, c) or not sheet.mostly_numbers(c)]
    return group_columns(sheet, layout, taken, found, cells_at(times), counts=True)


def _stood_among_series(sheet: Sheet, count: int, kinds: Kinds) -> bool:
    """Release 0.1.0 took these columns for series, so programs know this one by its heading."""
    never = _NOT_NUMBERS | TOTALS | {"se", "sd", "stderr", "ci", "lower", "upper"}
    others = [sheet.names[c] for c in kinds if c != count and not is_derived(sheet.names[c])]
    plain = key(sheet.names[count]) in USUAL["count"][: USUAL["count"].index("nhat")]
    others = [name for name in others if key(name) not in USUAL["count"]]
    return not plain and any(key(name) not in never for name in others)
