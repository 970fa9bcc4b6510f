"""One self-contained HTML page for the results of a command, with its methods and references.

Whatever comes from a user's file is escaped.
"""

import base64
import platform
import re
import tomllib
from html import escape
from importlib import metadata
from itertools import count
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from tqdm import tqdm

from stochpop import __version__
from stochpop.core.drivers import is_driver
from stochpop.core.errors import grouped
from stochpop.core.text import columns_html, joined, mathematics, table_html, tag, typeset
from stochpop.fits import BaseFit, Result, Step, Topic, overview
from stochpop.plots import Panel, figure_of, png, svg, use_style

WORKS = tomllib.loads(Path(__file__).with_name("references.toml").read_text(encoding="utf-8"))


def _amount(numbers: tuple[int, ...]) -> str:
    low, high = min(numbers), max(numbers)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _sentences(results: list[Result]) -> list[str]:
    """Every result's steps, once each and in order. One that some lack says how many have it."""
    order: list[str] = []
    numbers: dict[str, list[tuple[int, ...]]] = {}
    for result in results:
        place = 0
        for step in result._methods():
            text, own = step if isinstance(step, Step) else Step(step)
            if text not in order:
                order.insert(place, text)
            place = order.index(text) + 1
            numbers.setdefault(text, []).append(own)
    sentences = []
    for text in order:
        amounts = list(map(_amount, zip(*numbers[text], strict=True)))
        sentence = text.format(*amounts) if amounts else text  # which may hold a user's braces
        if (some := len(numbers[text])) < len(results):
            start = f"In {some} of the {len(results)} series"
            sentence = f"{start}, {sentence[0].lower()}{sentence[1:]}"
        sentences.append(sentence)
    return sentences


def methods(results: list[Result], log: str | None) -> tuple[str, list[str]]:
    """The paragraph, and the works that it cites. `log` is the base of a file of logarithms."""
    sentences = _sentences(results)
    if log:
        sentences.insert(0, f"The data were logarithms to the base {log}, turned back into counts.")
    packages = [f"{name} {metadata.version(name)}" for name in ("NumPy", "SciPy", "Numba")]
    used = joined([f"Python {platform.python_version()}", *packages])
    paragraph = " ".join([*sentences, f"The analysis used stochpop {__version__}, with {used}."])
    plain = re.sub(r"[()]", "", paragraph)
    return paragraph, [reference for words, reference in WORKS.items() if words in plain]


def items(texts: list[str], kind: str = "cautions") -> str:
    return f"<ul class={kind}>{''.join(tag('li', text) for text in texts)}</ul>"


def folded(title: str, *parts: str) -> str:
    return f"<details>{tag('summary', title)}{''.join(parts)}</details>"


def captioned(table: str, number: int, caption: str) -> str:
    """The caption stands outside the table, which may have to scroll."""
    above = f"<p class=caption><b>Table {number}.</b> {escape(caption)}</p>"
    return f"<div class=table>{above}{table}</div>"


def estimates(fit: BaseFit) -> str:
    table = fit._table()
    names = [escape(name) if is_driver(name) else mathematics(name) for name in table.parameter]
    columns = [[f"<td>{name}</td>" for name in names]]
    columns += [[tag("td", meaning) for meaning in table.meaning]]
    for name in table.columns[2:]:
        columns += [[f"<td class=figures>{typeset(escape(cell))}</td>" for cell in table[name]]]
    return columns_html([*zip((tag("th", n.capitalize()) for n in table), columns, strict=True)])


def linked(table: pd.DataFrame, digits: str) -> str:
    """A table whose first column leads to each series' own section."""
    rows = iter(range(1, len(table) + 1))
    return re.sub(
        r"<tr><td>(.*?)</td>",
        lambda cell: f'<tr><td><a href="#series-{next(rows)}">{cell[1]}</a></td>',
        table_html(table, digits),
    )


def figure(parts: list[Panel], number: int) -> str:
    """A picture that can be copied or enlarged, with the same in vector form to download."""
    picture, letters = figure_of(parts), ["(a) ", "(b) "] if len(parts) > 1 else [""]
    for ax, letter in zip(picture.axes, letters, strict=True):
        ax.set_title(letter + ax.get_title("left"))
    caption = escape(" ".join(a + part.caption for a, part in zip(letters, parts, strict=True)))
    pixels, lines = (base64.b64encode(data).decode() for data in (png(picture, 150), svg(picture)))
    return (
        f'<figure><label><input type=checkbox aria-label="Enlarge Figure {number}">'
        f'<img alt="{caption}" src="data:image/png;base64,{pixels}"></label>'
        f"<figcaption><b>Figure {number}.</b> {caption} "
        f'<a download="figure-{number}.svg" href="data:image/svg+xml;base64,{lines}">'
        "Download as SVG</a></figcaption></figure>"
    )


MOST_DRAWN = 50  # series: each adds about a second, and a quarter of a megabyte
STYLE = Path(__file__).with_name("report.css").read_text(encoding="utf-8")


class _Sections:
    """Tables and figures are numbered through the whole page."""

    def __init__(self, topic: Topic) -> None:
        self.about, self.tables, self.figures = topic, count(1), count(1)

    def summary(self, results: list[Result]) -> list[str]:
        table = linked(overview(results), ".3g")
        parts = [tag("h2", "Summary"), captioned(table, next(self.tables), self.about.summary)]
        if len(results) > MOST_DRAWN:
            late = f"Only the first {MOST_DRAWN} series have figures. For more, split the file."
            parts.append(tag("p", late, "note"))
        return parts

    def model(self, result: Result) -> list[str]:
        if (fit := result._best_fit()) is None:
            return []
        model = fit.describe()
        caption = "The estimates, with intervals that take the model to be right."
        return [
            "<div class=model>",
            tag("h3", "Model and estimates"),
            tag("p", fit._heading()),
            *(f"<p class=equation>{mathematics(line)}</p>" for line in model.equations),
            f"<p>{mathematics(model.symbols)}</p>",
            captioned(estimates(fit), next(self.tables), caption),
            *(tag("p", note, "note") for note in fit._notes()),
            "</div>",
        ]

    def series(self, result: Result, place: int) -> list[str]:
        lead, *rest = result.conclusion()
        panels = result._panels() if place <= MOST_DRAWN else []
        rows = [panels[first : first + 2] for first in range(0, len(panels), 2)]
        others = table_html(result._table(), result._digits)
        return [
            f'<section id="series-{place}">',
            tag("h2", "Conclusion" if result.name == "all" else result.name),
            tag("p", lead, "lead"),
            *(tag("p", sentence) for sentence in rest),
            items(list(result.warnings)) if result.warnings else "",
            *self.model(result),
            *(figure(row, next(self.figures)) for row in rows),
            folded(self.about.folded, tag("p", self.about.key, "note"), others),
            "</section>",
        ]


def _not_analysed(errors: list[tuple[str, str]]) -> list[str]:
    lines = grouped(errors)
    parts = [tag("h2", "Not analysed"), items(lines)]
    if len(lines) < len(errors):
        parts.append(folded("Each of them", items([message for _, message in errors], "note")))
    return parts


def report_page(
    results: list[Result],
    source: str,
    summary: str,
    errors: list[tuple[str, str]],
    log: str | None,
) -> str:
    page, (paragraph, references) = _Sections(results[0]._topic), methods(results, log)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        tag("title", f"{source}: {page.about.question}"),
        f"<style>{STYLE}</style>",
        tag("h1", page.about.question),
        tag("p", summary, "note"),
        *(page.summary(results) if len(results) > 1 else []),
        *(_not_analysed(errors) if errors else []),
    ]
    with rc_context():
        use_style()  # a figure is saved in the style that it was drawn in
        for place, result in enumerate(tqdm(results, "report", leave=False, disable=None, delay=2)):
            parts += page.series(result, place + 1)
    parts += [tag("h2", "Limits"), tag("p", page.about.caution)]
    parts += [tag("h2", "Methods"), tag("p", paragraph), tag("h2", "References")]
    return "\n".join([*parts, *(tag("p", text, "reference") for text in references), "</html>\n"])
