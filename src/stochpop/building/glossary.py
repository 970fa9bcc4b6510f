"""Link the first use of each technical term in a chapter to its entry in the glossary."""

import re
from functools import cache
from itertools import groupby
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

from stochpop.core.files import read_page

PAGE = "book/course/glossary.md"
# The glossary has these too, but the chapters also use them in an everyday sense, or in another.
EVERYDAY = (
    "archive band boundary calibration claim control density drift filtered gain level logistic "
    "map margin memory noise panel parameter path period power prior replicate seed smoothed "
    "statistic trend verdict weight"
)


def _plain(term: str) -> str:
    return " ".join(term.replace("’", "'").casefold().split())


@cache
def _terms(glossary: Path) -> tuple[dict[str, str], re.Pattern[str]]:
    """The entry for each name, and a pattern that finds the names, or their plurals."""
    listed = read_page(glossary).partition("```{glossary}")[2]
    entries = {
        _plain(name): entry
        for entry in re.findall(r"(?m)^(\w.*)\n  \S", listed)
        for name in entry.split(", ")
        if name not in EVERYDAY.split()
    }
    longest_first = (re.escape(name) for name in sorted(entries, key=len, reverse=True))
    names = "|".join(longest_first).replace(r"\ ", r"\s").replace("'", "['’]")
    return entries, re.compile(rf"(?<![\w-])({names})s?(?![\w-])", re.IGNORECASE)


def _link(words: str, entry: str, page: str) -> nodes.Node:
    shown = nodes.inline(words, words, classes=["xref", "std", "std-term"])
    target = {"refdomain": "std", "reftype": "term", "reftarget": entry, "refdoc": page}
    return addnodes.pending_xref(words, shown, refexplicit=True, refwarn=True, **target)


def link_terms(app: Sphinx, page: nodes.document) -> None:
    """A term that first appears in italics or in a link is explained there, and is left alone."""
    glossary, name = Path(app.srcdir, PAGE), app.env.docname
    if not glossary.exists() or not str(app.env.doc2path(name)).endswith(".ipynb"):
        return
    entries, pattern = _terms(glossary)
    seen: set[str] = set()

    def linked(text: str) -> list[nodes.Node]:
        parts: list[nodes.Node] = []
        done = 0
        for found in pattern.finditer(text):
            if (entry := entries[_plain(found[1])]) not in seen:
                seen.add(entry)
                parts += [nodes.Text(text[done : found.start()]), _link(found[0], entry, name)]
                done = found.end()
        return [*parts, nodes.Text(text[done:])]

    for paragraph in list(page.findall(nodes.paragraph)) if entries else []:
        children: list[nodes.Node] = []
        for is_text, run in groupby(paragraph.children, lambda node: isinstance(node, nodes.Text)):
            if is_text:  # each line of the source is a node of its own
                children += linked("".join(node.astext() for node in run))
                continue
            for node in run:
                children.append(node)
                if isinstance(node, nodes.emphasis | nodes.reference | addnodes.pending_xref):
                    seen.update(entries[_plain(term)] for term in pattern.findall(node.astext()))
        paragraph[:] = children
