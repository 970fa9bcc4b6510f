"""Tables and equations as HTML, for the book and for reports."""

import html
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

_SYMBOLS = {"sigma2": "sigma^2", "tau2": "tau^2", "p0": "p[0]", "pf": "p[f]"}
_GREEK = {"sigma": "σ", "tau": "τ", "phi": "φ", "theta": "θ", "alpha": "α", "e": "ε"}


def typeset(text: str) -> str:
    """Real minus signs, and powers of ten, in text that is already escaped."""
    text = re.sub(r"(\d)e\+?(-?)0*(\d+)", r"\1&nbsp;×&nbsp;10<sup>\2\3</sup>", text)
    return re.sub(r"-(?![a-z]{2})", "−", text)


def mathematics(text: str) -> str:
    """Our plain notation in italics, Greek and subscripts, which a word processor keeps."""
    text = re.sub(
        r"\w+", lambda word: _SYMBOLS.get(word[0], word[0]), html.escape(text, quote=False)
    )
    text = re.sub(r"(?<=\w)_(\w)\b", r"[\1]", text)
    text = re.sub(r"\b(sigma|tau|phi|theta|alpha|e)\b", lambda word: _GREEK[word[0]], text)
    text = re.sub(r"\b([A-Za-z]|[α-ω])\b(?! (?:lasting|pair))", r"<i>\1</i>", text)
    text = re.sub(r"\^(2|<i>θ</i>)", r"<sup>\1</sup>", text)
    text = re.sub(r"\[(.*?)\]", r"<sub>\1</sub>", text)
    return typeset(text).replace("_", " ").replace(",  ", ",&emsp;")


def _cell(value: Any, style: str | Callable[[Any], str] | None) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, str):
        return html.escape(value)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if callable(style):
        return html.escape(style(value))
    default = "d" if isinstance(value, int | np.integer) else ".3g"
    text = format(value, style or default)
    return "−" + text[1:] if text.startswith("-") else text


def column_html(
    column: pd.Series, formats: str | dict[str, Any] | None = None
) -> tuple[str, list[str]]:
    """A column's heading and its cells: numbers to the right, and text to the left."""
    style = formats.get(str(column.name)) if isinstance(formats, dict) else formats
    if isinstance(formats, str) and pd.api.types.is_integer_dtype(column):
        style = None
    side = ' class="number"' if pd.api.types.is_numeric_dtype(column) else ""
    heading = f"<th{side}>{html.escape(str(column.name))}</th>"
    return heading, [f"<td{side}>{_cell(value, style)}</td>" for value in column]


def columns_html(columns: list[tuple[str, list[str]]], kind: str = "") -> str:
    """A table from the heading and the cells of each column. `kind` is its CSS class."""
    head = "".join(heading for heading, _ in columns)
    rows = zip(*(cells for _, cells in columns), strict=True)
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    table = f'<table class="{kind}">' if kind else "<table>"
    return (
        f'<div class="exhibit-table mathjax_ignore tex2jax_ignore">{table}'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def table_html(table: pd.DataFrame, formats: str | dict[str, Any] | None = None) -> str:
    """A table in which text stays text."""
    return columns_html([column_html(column, formats) for _, column in table.items()])
