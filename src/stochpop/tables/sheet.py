"""A table under its header: where that is, its columns, and which of its rows are data."""

import re
import shlex
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median

from stochpop.core.errors import InputError
from stochpop.core.layout import Layout
from stochpop.core.text import joined
from stochpop.tables.cells import MISSING, Cell, Row, check_size, is_number, listing, quote, text
from stochpop.tables.evidence import runs_like_years
from stochpop.tables.names import TOTALS, key, look_paired, matching
from stochpop.tables.times import calendar_year, is_time

SEARCHED = 200  # rows, empty ones aside
SHOWN = 12  # columns, in a question


@dataclass(frozen=True)
class Header:
    place: int  # among the rows
    names: list[str]
    year: int | None  # the column of years, or None when the years run across
    confirmed: bool  # by a row of data below it
    paired: bool = False  # then `year` is the first column of the pair
    named: bool = True  # whether the names showed it, and not only the values


def bare_year(name: str) -> str:
    """A heading without the X that R puts before a number."""
    return re.sub(r"^[Xx](?=\d)", "", name)


def _years_run_across(names: list[str], below: Row, layout: Layout) -> bool:
    headings = [bare_year(name) for name in names]
    named = matching(names, "year", layout.year)
    if named and calendar_year(below.at(named[0])):
        return False  # series with numbers for names
    if is_time(names[0]) and calendar_year(below.at(0)):
        return False  # two rows of data
    if layout.wide and not named and sum(map(is_number, headings)) >= 2:
        return not is_time(names[0])
    years = sorted(filter(None, map(calendar_year, headings)))
    return len(years) >= 3 and median(b - a for a, b in pairwise(years)) <= 10


def _is_data(row: Row, header: Header, spaced: bool) -> bool:
    extra = len(row.cells) - len(header.names)  # 1 with R's row names
    if header.year is None or (spaced and extra not in (0, 1)):
        return False
    if key(row.at(0)) == "year":  # the header so far was a title
        return False
    return is_time(row.at(header.year)) or (extra == 1 and is_time(row.at(header.year + 1)))


def _first_of_pair(names: list[str], layout: Layout) -> list[int]:
    """A `before` of "" asks for pairs only where the names show them."""
    if layout.before is None or not (layout.before or layout.after or look_paired(names)):
        return []
    found = matching(names, "before", layout.before or None)
    return found or (matching(names, "after", layout.after) if layout.after else [])


def find_header(rows: list[Row], layout: Layout, delimiter: str | None) -> Header | None:
    """The last row that names a column of years before the data begin, or a row of years."""
    found = None
    for place, row in enumerate(rows[:SEARCHED]):
        if found and _is_data(row, found, delimiter == " "):
            return _or_calendar_years(replace(found, confirmed=True), rows, layout)
        names = [text(cell) for cell in row.cells]
        if delimiter == " " and names[0] == "#":  # as numpy writes a header
            names = names[1:]
        if len(names) < 2:
            continue
        below = rows[place + 1] if place + 1 < len(rows) else Row(0, [])
        if first := _first_of_pair(names, layout):
            found = Header(place, names, first[0], confirmed=False, paired=True)
        elif layout.before or (layout.before == "" and layout.after):
            continue
        elif _years_run_across(names, below, layout) and len(below.cells) > 1:
            if not (found and found.place == place - 1 and len(found.names) == len(names)):
                return Header(place, names, None, confirmed=True)
        elif years := matching(names, "year", layout.year):
            found = Header(place, names, years[0], confirmed=False)
        elif not (found or layout.year or names[0]) and calendar_year(below.at(0)):
            if any(map(is_number, names)) and like_years(rows)[1]:
                continue  # it is a row of data that has lost its year
            found = Header(place, names, 0, confirmed=False)  # an index without a name
    if found:
        return _or_calendar_years(found, rows, layout)
    if layout.year or layout.before:
        return None
    place, years = like_years(rows)
    if len(years) != 1:
        return None
    return Header(place, [text(cell) for cell in rows[place].cells], years[0], True, named=False)


def _or_calendar_years(found: Header, rows: list[Row], layout: Layout) -> Header:
    """A column headed month is the time only if no other runs like years."""
    if layout.year or found.year is None or key(found.names[found.year]) != "month":
        return found
    place, years = like_years(rows)
    if place != found.place or len(years) != 1 or years == [found.year]:
        return found
    return replace(found, year=years[0], confirmed=True, named=False)


def like_years(rows: list[Row]) -> tuple[int, list[int]]:
    """The first row of headings with columns below it that run like years; and those columns."""
    for place, row in enumerate(rows[:20]):
        below = rows[place + 1 : place + 21]
        headings = [c for c, cell in enumerate(row.cells) if cell != ""]
        filled = [sum(cell != "" for cell in own.cells) for own in below]
        if any(map(is_time, row.cells)) or len(headings) < max(2, median(filled or [0]) - 1):
            continue  # it is damaged data, or a title
        if years := [c for c in headings if runs_like_years([own.at(c) for own in below])]:
            return place, years
    return 0, []


_REMARK = re.compile(r"#|(notes?|sources?|references?) ?:", re.IGNORECASE)
_COLUMNS = "year month count se estimate n survivors deaths before after group".split()  # noqa: SIM905


def flag(role: str, name: str) -> str:
    """A flag that can be pasted into a shell."""
    return f"--{role}{'=' if name.startswith('-') else ' '}{shlex.quote(name)}"


@dataclass
class Sheet:
    name: str  # of the source, for messages
    header: Row | None  # None for data in memory, where every row is data
    names: list[str]
    rows: list[Row]
    year: int | None  # None when the years run across the header
    delimiter: str | None = None
    guessed_encoding: bool = False
    notes: list[int] = field(default_factory=list)  # the rows set aside
    paired: bool = False  # then `year` is the first column of the pair
    named_years: bool = True  # whether a heading showed them, and not only their values

    def refuse(self, cause: str) -> InputError:
        row = f", row {self.header.number}" if self.header else ""
        return InputError(f"{self.name}{row}: {cause}")

    def ask(self, doubt: str, columns: list[int], readings: dict[str, str]) -> InputError:
        """Stop, with a sample of these columns, and the flags for each reading with its meaning."""
        flags = dict.fromkeys(re.findall(r"(?:^| )(--[a-z]+)", " ".join(readings)))
        lines = [f"{doubt}: settle it with {joined(list(flags), 'or')}. The columns begin:"]
        for column in columns[:SHOWN]:
            sample = [text(row.at(column))[:20] for row in self.rows[:4]]
            lines.append(f"  {self.label(column)}: {' | '.join(sample)}")
        lines.append("Add one of these:")
        width = max(map(len, readings))
        lines += [f"  {flags:{width}}  {meaning}".rstrip() for flags, meaning in readings.items()]
        return self.refuse("\n".join(lines))

    def label(self, column: int) -> str:
        return quote(self.names[column]) if self.names[column] else f"column {column + 1}"

    def heading(self, column: int) -> str:
        return self.names[column] or self.label(column)

    def labels(self, columns: list[int]) -> str:
        return listing([self.label(column) for column in columns])

    def describe(self, **roles: int | list[int] | None) -> tuple[str, set[int]]:
        """The columns that play these roles, in words and by number."""
        lists = {role: [own] if isinstance(own, int) else own for role, own in roles.items()}
        used = {role: own for role, own in lists.items() if own}
        words = [f"{' and '.join(map(self.label, own))} as {role}" for role, own in used.items()]
        return ", ".join(words), {column for own in used.values() for column in own}

    def mostly_numbers(self, column: int) -> bool:
        cells = [row.at(column) for row in self.rows if self._dated(row)]
        numbers = sum(map(is_number, cells))
        return 2 * numbers >= sum(text(cell).casefold() not in MISSING for cell in cells)

    def has_numbers(self, column: int) -> bool:
        return any(is_number(row.at(column)) for row in self.rows)

    def one_of(self, columns: list[int], role: str) -> int:
        if not columns:
            among = self.labels([c for c, name in enumerate(self.names) if name])
            raise self.refuse(f"no column for {role} among {among}: name it with --{role}")
        if len(columns) > 1:
            doubt, names = (
                f"each of {self.labels(columns)} could be the {role}",
                [self.names[c] for c in columns],
            )
            if len(set(names)) == 1:
                raise self.refuse(f"{doubt}: rename all but one")
            names += [",".join(names)] if role == "group" else []
            raise self.ask(doubt, columns, {flag(role, name): "" for name in names[:SHOWN]})
        return columns[0]

    def named(self, role: str, given: str, taken: list[int]) -> list[int]:
        names = ["" if column in taken else name for column, name in enumerate(self.names)]
        if given.strip() and (found := matching(names, role, given)):
            return found
        among = self.labels([column for column, name in enumerate(names) if name])
        raise self.refuse(f"--{role} {given!r} is not among the unused columns ({among})")

    def candidates(self, role: str, layout: Layout, taken: list[int]) -> list[int]:
        """The columns that could play a role, other than those taken or given another."""
        if (given := getattr(layout, role, None)) is not None:
            return self.named(role, str(given), taken)
        others = [str(getattr(layout, other)) for other in _COLUMNS if getattr(layout, other)]
        claimed = {part.strip().casefold() for one in others for part in [one, *one.split(",")]}
        free = [
            c not in taken and name.casefold() not in claimed for c, name in enumerate(self.names)
        ]
        return matching([name * ok for name, ok in zip(self.names, free, strict=True)], role, None)

    def fault(self, row: Row) -> str:
        """Why the cells of a row cannot be matched with the columns, or "" if they can."""
        width = len(self.names)
        short = self.delimiter == " " and len(row.cells) < width
        if short or (self.delimiter and any(row.cells[width:])):
            hint = "write NA for a gap" if short else f"quote cells that hold {self.delimiter!r}"
            return f"{len(row.cells)} cells under a header of {width}: {hint}"
        return ""

    def set_notes_aside(self, values: list[int]) -> None:
        """Drop comments, repeated headers, a row of units, and notes and totals at the foot.

        A row that may be damaged data stays, and is reported when it is read.
        """
        if self.header is None:
            return
        rows = [r for r in self.rows if r.cells != self.header.cells and not self._remark(r)]
        starts = {row.at(0) for row in rows if self._dated(row) and self._filled(row, values)}
        starts.discard("")
        while rows and self._footnote(rows[-1], values, starts):
            rows.pop()
        if rows and self._footnote(rows[0], values, starts):  # units below the header
            del rows[0]
        kept = {row.number for row in rows}
        self.notes = [row.number for row in self.rows if row.number not in kept]
        self.rows = rows

    def _dated(self, row: Row) -> bool:
        return self.year is None or is_time(row.at(self.year))

    def _filled(self, row: Row, values: list[int]) -> bool:
        return any(is_number(row.at(column)) for column in values)

    def _remark(self, row: Row) -> bool:
        first = text(row.cells[0])
        if not _REMARK.match(first):
            return False
        if first == "#" or not first.startswith("#"):
            return True
        if first.isupper() and self.year == 0 and any(map(is_number, row.cells)):
            return False  # a spreadsheet's #REF! or #N/A in place of a year
        return not (self._dated(row) and any(map(is_number, row.cells)))  # a site named #1

    def _footnote(self, row: Row, values: list[int], starts: set[Cell]) -> bool:
        filled = [cell for cell in row.cells if cell != ""]
        dated = self.year is not None and self._dated(row)
        if key(filled[0]) in TOTALS and self.year is not None and (self.paired or not dated):
            return True
        words = re.split(r"[\s,;|]+", " ".join(map(text, filled)))
        numbers = sum(word[:1].isdigit() for word in words)
        if row.at(0) in starts or words[0] in starts or 2 * numbers >= len(words):
            return False
        if self.delimiter == " " and self.fault(row):
            return True  # a sentence, whose words fall under the columns by chance
        return not dated and not self._filled(row, values)


def _has_row_names(header: Header, rows: list[Row], delimiter: str | None) -> bool:
    """Whether each row starts with a name that has no heading, as in R's write.table."""
    longer = [row for row in rows if len(row.cells) == len(header.names) + 1]
    if not delimiter or 2 * len(longer) <= len(rows) or not any(r.cells[-1] for r in longer):
        return False
    if len({row.at(0) for row in longer}) < len(longer):
        return False
    if header.year is None:
        return not is_number(longer[0].at(0)) or longer[0].at(0) == "1"
    # A decimal comma also makes a row longer: 1975,12,5. It leaves the years where they were.
    here, shifted = longer[0].at(header.year), longer[0].at(header.year + 1)
    if calendar_year(here):
        return here == shifted
    return bool(calendar_year(shifted)) or delimiter != "," or not is_number(here)


def under_header(
    name: str, rows: list[Row], header: Header, layout: Layout, delimiter: str | None = None
) -> Sheet:
    body = rows[header.place + 1 :]
    check_size(len(body) * len(header.names), name)
    top = rows[header.place] if rows[header.place].number > 0 else None
    sheet = Sheet(name, top, header.names, body, header.year, delimiter, paired=header.paired)
    sheet.named_years = header.named
    if not body:
        raise sheet.refuse("there are no rows of data below the header")
    if _has_row_names(header, body, delimiter):
        sheet.names = ["", *header.names]
        sheet.year = None if header.year is None else header.year + 1
    if sheet.year is not None and sheet.names[sheet.year] and header.named and not sheet.paired:
        sheet.one_of(matching(sheet.names, "year", layout.year), "year")
    return sheet
