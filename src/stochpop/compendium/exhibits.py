"""How a running chapter hands on what it found: to its prose as MyST "glue", and to the build.

All of it is outputs that stay in its notebook. An executed notebook is therefore all that a chapter
leaves behind, and is whole or absent.
"""

import base64
import html
import json
import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stochpop.compendium.downloads import departures, with_caption
from stochpop.core.files import loaded
from stochpop.core.text import table_html

MIME = "application/x-stochpop-record+json"
BUILDING = "STOCHPOP_BUILDING"  # set in the environment of the kernels that the build starts
CHECKING = "checking"  # its value, if the build will compare this run's tables with the stored ones


def building() -> bool:
    return BUILDING in os.environ


def checking() -> bool:
    return os.environ.get(BUILDING) == CHECKING


def output(bundle: dict[str, Any], metadata: dict[str, Any] | None = None) -> None:
    from IPython.display import display

    display(bundle, raw=True, metadata=metadata or {})


def record(topic: str, **content: Any) -> None:
    if building():
        output({MIME: {"topic": topic, **content}})


def record_run() -> None:
    """Every chapter's last cell: the library's files that it used, and its peak memory."""
    record("modules", names=loaded())
    if sys.platform != "win32":
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        record("memory", megabytes=round(peak / (2**20 if sys.platform == "darwin" else 2**10)))


def records(notebook: Any, topic: str) -> list[dict[str, Any]]:
    """What an executed notebook recorded on a topic."""
    outputs = (out for cell in notebook.cells for out in cell.get("outputs", []))
    found = (out["data"][MIME] for out in outputs if MIME in out.get("data", {}))
    return [item for item in found if item["topic"] == topic]


if TYPE_CHECKING:
    from matplotlib.figure import Figure

GLUE = "application/papermill.record/"  # myst-nb files an output so prefixed, and hides it


def _glue(name: str, bundle: dict[str, Any]) -> None:
    hidden = {GLUE + mime: content for mime, content in bundle.items()}
    output(hidden, {"scrapbook": {"name": name, "mime_prefix": GLUE}})


def quote(**values: float | str) -> None:
    """Make values available to the prose, as in ``{glue:text}`rate:.1%```.

    A downloaded chapter shows any that differ from its text. Elsewhere they are only checked.

    Parameters
    ----------
    **values
        Text or finite numbers, under the names that the prose uses.

    Examples
    --------
    >>> from stochpop import compendium as book
    >>> book.quote(rate=0.052)  # made up
    >>> book.quote(rate=float("nan"))
    Traceback (most recent call last):
    ValueError: cannot quote rate: it is nan
    """
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in values.items()}
    for name, value in plain.items():
        if not isinstance(value, str) and not np.isfinite(value):
            raise ValueError(f"cannot quote {name}: it is {value}")
        if building():
            _glue(name, {"text/plain": str(value)})
    if changed := departures(plain):
        output({"text/html": changed})


def _show(name: str, bundle: dict[str, Any], complete: bool = True) -> None:
    if building():
        _glue(name, bundle)
    else:
        for part in with_caption(name, bundle, complete):
            output(part)


def _png(figure: "Figure") -> str:
    from stochpop.plots import png

    return base64.b64encode(png(figure)).decode()


def show_figure(name: str, figure: "Figure", *, keep: bool = False, complete: bool = True) -> None:
    """Show a figure in a notebook or in the book.

    Parameters
    ----------
    name
        In the book, the figure appears where ``{glue:figure} name`` stands.
    figure
        A Matplotlib figure.
    keep
        Whether a full run also stores it in ``results/``.
    complete
        Pass False if it lacks counts because an archive is missing. Its caption then says so.

    Examples
    --------
    Outside a notebook, what would be shown is printed. Here we catch it.

    >>> import contextlib, io
    >>> from matplotlib.figure import Figure
    >>> from stochpop import compendium as book, data
    >>> figure = Figure(figsize=(4, 2))
    >>> lines = figure.subplots().plot(data.lynx())
    >>> with contextlib.redirect_stdout(io.StringIO()) as page:
    ...     book.show_figure("lynx", figure)
    >>> "image/png" in page.getvalue()
    True
    """
    if keep:
        record("kept-figure", file=f"{name}.png")
    if not complete:
        record("incomplete", name=name)
    _show(name, {"image/png": _png(figure)}, complete)


def show_explorer(name: str, values: Any) -> None:
    """Hand plain data to an explorer, which draws it on the book's website.

    Parameters
    ----------
    name
        The explorer's name in ``book/_static/explorers.js``.
    values
        Whatever that explorer expects, as lists, dictionaries, text and finite numbers.

    Examples
    --------
    >>> import contextlib, io
    >>> from stochpop import compendium as book
    >>> values = {"years": [10], "variances": [0, 0.01], "rejected": [[0.05, 0.6]]}  # made up
    >>> with contextlib.redirect_stdout(io.StringIO()) as page:
    ...     book.show_explorer("power", values)
    >>> 'data-explorer="power"' in page.getvalue()
    True
    """
    payload = html.escape(json.dumps(values, allow_nan=False, separators=(",", ":")))
    box = f'<div class="explorer" data-explorer="{name}" data-values="{payload}">'
    output({"text/html": f"{box}This explorer works on the book's website.</div>"})


def show_gallery(name: str, cards: Iterable[tuple[str, str, "Figure"]]) -> None:
    """Show many small figures, each on a card of its own.

    Parameters
    ----------
    name
        In the book, the gallery appears where ``{glue:figure} name`` stands.
    cards
        A title, a note and a Matplotlib figure for each card.

    Examples
    --------
    >>> import contextlib, io
    >>> from matplotlib.figure import Figure
    >>> from stochpop import compendium as book, data
    >>> figure = Figure(figsize=(2, 1))
    >>> lines = figure.subplots().plot(data.teton_elk())
    >>> with contextlib.redirect_stdout(io.StringIO()) as page:
    ...     book.show_gallery("herds", [("Elk", "1983 is missing", figure)])
    >>> page.getvalue().count("gallery-card")
    1
    """
    parts = []
    for number, (title, note, figure) in enumerate(cards, start=1):
        image, title, note = _png(figure), html.escape(title), html.escape(note)
        record("image", name=f"{name}-{number:02}", png=image)
        parts.append(
            f'<div class="gallery-card"><strong>{title}</strong><small>{note}</small>'
            f'<img alt="Plots of {title}. {note}" src="data:image/png;base64,{image}"></div>'
        )
    _show(name, {"text/html": f'<div class="gallery">{"".join(parts)}</div>'})


def show_html_table(name: str, values: pd.DataFrame, markup: str) -> None:
    """Show `markup` on the page, and leave `values` for the exhibit's CSV file."""
    record("table", name=name, csv=values.to_csv(index=False, lineterminator="\n"))
    _show(name, {"text/html": markup})


def show_table(name: str, table: pd.DataFrame, formats: str | dict[str, Any] | None = None) -> None:
    """Show a table in a notebook or in the book.

    Parameters
    ----------
    name
        In the book, the table appears where ``{glue:figure} name`` stands.
    table
        The values. Its index is not shown.
    formats
        A format such as ``".3f"``, or a dictionary with one by column. By default, whole numbers
        are shown in full and others to three significant digits.

    Examples
    --------
    >>> import contextlib, io, re
    >>> import pandas as pd
    >>> from stochpop import compendium as book
    >>> table = pd.DataFrame({"Site": ["north"], "Survival": [0.5714]})  # made up
    >>> with contextlib.redirect_stdout(io.StringIO()) as page:
    ...     book.show_table("sites", table, ".1%")
    >>> re.findall(r">([^<]+)</t", page.getvalue())  # the text in its cells
    ['Site', 'Survival', 'north', '57.1%']
    """
    show_html_table(name, table, table_html(table, formats))
