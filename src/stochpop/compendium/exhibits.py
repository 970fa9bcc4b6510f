"""Hand numbers, figures and tables from a chapter's code to its prose, as MyST "glue"."""

import base64
import html
import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stochpop.compendium.messages import building, output, record
from stochpop.core.markup import table_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GLUE = "application/papermill.record/"  # myst-nb files an output so prefixed, and hides it


def _glue(name: str, bundle: dict[str, Any]) -> None:
    hidden = {GLUE + mime: content for mime, content in bundle.items()}
    output(hidden, {"scrapbook": {"name": name, "mime_prefix": GLUE}})


def quote(**values: float | str) -> None:
    """Make values available to the prose, as in ``{glue:text}`rate:.1%```."""
    for name, value in values.items():
        plain = value.item() if isinstance(value, np.generic) else value
        if not isinstance(plain, str) and not np.isfinite(plain):
            raise ValueError(f"cannot quote {name}: it is {plain}")
        if building():
            _glue(name, {"text/plain": str(plain)})


def _show(name: str, bundle: dict[str, Any]) -> None:
    if building():
        _glue(name, bundle)
    else:
        output(bundle)


def _png(figure: "Figure") -> str:
    from stochpop.plots import png

    return base64.b64encode(png(figure)).decode()


def show_figure(name: str, figure: "Figure", *, keep: bool = False) -> None:
    """Show a figure. In the book it appears where ``{glue:figure} name`` stands.

    With `keep`, a full run also stores it in ``results/``.
    """
    if keep:
        record("kept-figure", file=f"{name}.png")
    _show(name, {"image/png": _png(figure)})


def show_explorer(name: str, values: Any) -> None:
    """Hand plain data to the explorer of that name in ``book/_static/explorers.js``."""
    payload = html.escape(json.dumps(values, allow_nan=False, separators=(",", ":")))
    box = f'<div class="explorer" data-explorer="{name}" data-values="{payload}">'
    output({"text/html": f"{box}This explorer works on the book's website.</div>"})


def show_gallery(name: str, cards: Iterable[tuple[str, str, "Figure"]]) -> None:
    """Show many small figures, each on a card with a title and a note."""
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
    """Show a table, like a figure. `formats` is a format such as ``".3f"``, or one by column."""
    show_html_table(name, table, table_html(table, formats))
