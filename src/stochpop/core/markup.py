"""A table as HTML, for the book and for reports."""

import html
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd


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


def table_html(table: pd.DataFrame, formats: str | dict[str, Any] | None = None) -> str:
    """Numbers to the right, and text to the left, where it stays text."""
    head, columns = [], []
    for name, column in table.items():
        style = formats.get(str(name)) if isinstance(formats, dict) else formats
        if isinstance(formats, str) and pd.api.types.is_integer_dtype(column):
            style = None
        side = ' class="number"' if pd.api.types.is_numeric_dtype(column) else ""
        head.append(f"<th{side}>{html.escape(str(name))}</th>")
        columns.append([f"<td{side}>{_cell(value, style)}</td>" for value in column])
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    return (
        '<div class="exhibit-table mathjax_ignore tex2jax_ignore"><table>'
        f"<thead><tr>{''.join(head)}</tr></thead><tbody>{body}</tbody></table></div>"
    )
