"""What a downloaded chapter shows as it runs: its captions, and where its text no longer holds.

The text of a notebook cannot change, so the build hands the running code a record of it (format 1).
"""

import html
from typing import Any

from stochpop.core.errors import InputError

FORMAT = 1
INCOMPLETE = (
    "**This run lacks the archived counts, so they are not drawn.** What follows, and what the "
    "text says of this figure, describes it as the book drew it with them."
)

_captions: dict[str, list[str]] = {}  # of each exhibit: its title, such as "Table 2", and its words
_quotes: dict[str, list[list[str]]] = {}  # each use: its style, its text, the words on either side


def follow_text(text: dict[str, Any]) -> None:
    """Take note of the captions and the quoted values of the chapter that is about to run."""
    if text["format"] != FORMAT:
        raise InputError(f"this notebook has format {text['format']}: upgrade stochpop")
    _captions.clear()
    _captions.update(text["captions"])
    _quotes.clear()
    _quotes.update(text["quotes"])


def as_quoted(value: float | str, style: str) -> str:
    """A value as ``{glue:text}`name:style``` shows it."""
    return format(float(value), style) if style else str(value)


def with_caption(name: str, exhibit: dict[str, Any], complete: bool) -> list[dict[str, Any]]:
    """The outputs to show. A caption stands above a table, and below a figure."""
    if name not in _captions:
        return [exhibit]
    title, words = _captions[name]
    caption = {"text/markdown": f"**{title}.** {'' if complete else INCOMPLETE + ' '}{words}"}
    return [caption, exhibit] if title.startswith("Table") else [exhibit, caption]


def departures(values: dict[str, float | str]) -> str:
    """As HTML, each passage of the text that these values would change; or "" if none."""
    lines = []
    for name, value in values.items():
        for style, quoted, before, after in _quotes.get(name, []):
            if (now := as_quoted(value, style)) != quoted:
                before, quoted, now, after = map(html.escape, (before, quoted, now, after))
                lines.append(f"<li>…{before}<del>{quoted}</del> <b>{now}</b>{after}…</li>")
    if not lines:
        return ""
    return (
        '<div style="border-left: 4px solid #e69f00; padding-left: 0.8em">'
        "The text quotes the book's run. This run gives:"
        f"<ul>{''.join(lines)}</ul></div>"
    )
