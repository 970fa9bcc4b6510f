"""The Sphinx extension that makes ``jupyter-book build .`` give the real book.

Left to itself, Jupyter Book would render the chapters' sources, with no figures or numbers. So we
first run and check them, as ``stochpop build`` does, and then point Sphinx at the result."""

from functools import cache
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import SphinxError

from stochpop.building.glossary import link_terms
from stochpop.building.pipeline import prepare
from stochpop.building.site import finish
from stochpop.core.errors import BuildError, InputError


class TableExhibit(nodes.figure):
    """Tables come through ``{glue:figure}``, so Sphinx alone would number them as figures."""


def _mark_tables(_: Sphinx, page: nodes.document) -> None:
    for figure in list(page.findall(nodes.figure)):
        if any('class="exhibit-table' in raw.astext() for raw in figure.findall(nodes.raw)):
            figure.__class__ = TableExhibit  # in place, so that references to it still hold
            figure["classes"].append("table-exhibit")


def _load_pages_once(app: Sphinx, _: Any) -> None:
    """Sphinx would load a whole page anew for each ``{numref}`` that points into it."""
    app.env.get_doctree = cache(app.env.get_doctree)  # type: ignore[method-assign]


class ChapterError(SphinxError):
    category = "stochpop"


def _run_chapters(app: Sphinx, _: Any) -> None:
    root = Path(app.srcdir)
    if (root / "generated" / "tally.md").exists():  # `stochpop build` has prepared this folder
        return
    try:
        source = prepare(root)
    except (BuildError, InputError, OSError) as error:
        raise ChapterError(f"{error}\nThe last good site, if any, is untouched.") from None
    app.srcdir = type(app.srcdir)(source)

    def finish_site(app: Sphinx, error: Exception | None) -> None:
        if error is None and app.builder.format == "html":
            finish(source, Path(app.outdir))

    app.connect("build-finished", finish_site)


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_enumerable_node(TableExhibit, "table")
    app.connect("doctree-read", _mark_tables, priority=100)
    app.connect("doctree-read", link_terms)
    app.connect("write-started", _load_pages_once)
    app.connect("config-inited", _run_chapters, priority=1)  # before any other looks at the files
    return {"parallel_read_safe": True}
