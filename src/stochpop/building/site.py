"""Lay out the book's sources with its chapters' runs, render them, and put the site in place."""

import base64
import copy
import json
import os
import re
import shutil
import subprocess
import unicodedata
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import numpy as np

from stochpop.building import notebooks
from stochpop.building.chapters import Chapter, pages
from stochpop.building.execution import python
from stochpop.building.generated import warning
from stochpop.compendium import GLUE, INCOMPLETE, MIME, records
from stochpop.core.errors import BuildError
from stochpop.core.files import read_page, write_whole

FOLDED = {
    "parameters": "the parameters",
    "setup": "the imports",
    "solution": "a solution",
    "self-check": "the self-check",
}
# The reference page of a working copy from an earlier release names these.
MOVED = {
    "stochpop._montecarlo.": "stochpop.core.montecarlo.",
    "stochpop._residuals.": "stochpop.core.residuals.",
    "stochpop.density.observation.": "stochpop.statespace.",
    "stochpop.core.dynamics.": "stochpop.fits.",
    "stochpop.density.simulation.": "stochpop.density.family.",
}


def _relinked(text: str, page: Path, runs: set[Path]) -> str:
    """Chapters turn from .md into .ipynb here, and links to them must follow."""

    def link(match: re.Match[str]) -> str:
        moved = (page.parent / f"{match[1]}.md").resolve() in runs
        return f"]({match[1]}.ipynb)" if moved else match[0]

    return re.sub(r"\]\(([\w./-]+)\.md\)", link, text)


def _one_fold_for_each_run(cells: list[Any]) -> list[Any]:
    """Join folded cells that follow one another, so that the reader sees a single bar."""
    joined: list[Any] = []
    for cell in cells:
        before = joined[-1] if joined else None
        if before and before.metadata == cell.metadata == {"tags": ["hide-input"]}:
            before.source += f"\n\n{cell.source}"
            before.outputs += cell.outputs
        else:
            joined.append(cell)
    return joined


def _finish_captions(text: str, chapter: Chapter, notebook: Any) -> str:
    """Each links to its exhibit's file. A figure that was drawn without its counts says so."""
    tables = {table["name"] for table in records(notebook, "table")}
    galleries = {image["name"].rpartition("-")[0] for image in records(notebook, "image")}
    incomplete = {figure["name"] for figure in records(notebook, "incomplete")}
    up = "../" * (chapter.name.count("/") + 1)

    def finished(block: re.Match[str]) -> str:
        label, caption = block.groups()
        options = block[0].split("\n\n")[0]
        if label in incomplete:
            alt = ":alt: A figure that lacks its counts, because the data archives are missing."
            options, caption = re.sub(r"(?m)^:alt: .*", alt, options), f"{INCOMPLETE} {caption}"
        if label not in galleries:
            kind = "csv" if label in tables else "png"
            file = f"{up}exhibits/{label}.{kind}"
            caption += f' <a class="exhibit-file" href="{file}">{kind.upper()} file</a>'
        return f"{options}\n\n{caption}\n```"

    return re.sub(notebooks.EXHIBIT, finished, text)


def _page(chapter: Chapter, notebook: Any, notice: str, relink: Callable[[str], str]) -> Any:
    """An executed notebook without what only the build and papermill need."""
    page = copy.deepcopy(notebook)
    page.metadata = {
        "kernelspec": notebooks.KERNEL,
        "language_info": notebook.metadata.get("language_info", {}),
    }
    for cell in page.cells:
        tags = cell.metadata.get("tags", [])
        cell.metadata = {k: v for k, v in cell.metadata.items() if k in ("tags", "mystnb")}
        for tag in FOLDED.keys() & tags:
            prompts = {f"code_prompt_{v}": f"{v.title()} {FOLDED[tag]}" for v in ("show", "hide")}
            cell.metadata["mystnb"] = prompts
        if "injected-parameters" in tags:
            cell.metadata["tags"] = ["remove-cell"]
        if cell.cell_type == "code":
            cell.outputs = [out for out in cell.outputs if MIME not in out.get("data", {})]
        else:
            cell.source = _finish_captions(relink(cell.source), chapter, notebook)
    page.cells = _one_fold_for_each_run(page.cells)
    first = page.cells[0]
    first.source = re.sub(r"(?m)^# .*\n", lambda t: t[0] + notice, first.source + "\n", count=1)
    return page


def _placeholder(chapter: Chapter) -> str:
    """A page for a chapter that has never run, with its labels, so that links to it hold."""
    text = read_page(chapter.path)
    title = re.search(r"(?m)^# .*", text)
    labels = {a or b for a, b in re.findall(r"(?m)^(?::name: (\S+)|\((\S+)\)=)$", text)}
    targets = "".join(f"({label})=\n" for label in sorted(labels))
    note = warning("This chapter was left out of the build. Build without `--only` to run it.")
    return f"{targets}{title[0] if title else '# ' + chapter.name}\n{note}"


def exhibit_files(notebook: Any) -> dict[str, bytes]:
    """Each figure as a PNG file, and each table as a CSV file."""
    files = {f"{table['name']}.csv": table["csv"].encode() for table in records(notebook, "table")}
    files |= {f"{r['name']}.png": base64.b64decode(r["png"]) for r in records(notebook, "image")}
    for cell in notebook.cells:
        for out in cell.get("outputs", []):
            if image := out.get("data", {}).get(GLUE + "image/png"):
                files[f"{out.metadata['scrapbook']['name']}.png"] = base64.b64decode(image)
    return files


def stage(root: Path, runs: dict[Chapter, tuple[Any, str]], generated: dict[str, str]) -> Path:
    """`runs` gives each chapter's notebook (or None) and a notice; `generated` is for includes."""
    source = root / "_build" / "source"
    shutil.rmtree(source, ignore_errors=True)
    for folder in ("book", "data"):
        shutil.copytree(root / folder, source / folder, ignore=shutil.ignore_patterns(".*"))
    for name in ("_config.yml", "_toc.yml"):
        shutil.copyfile(root / name, source / name)
    moved = {(source / c.path.relative_to(root)).resolve() for c, run in runs.items() if run[0]}
    for page in source.rglob("*.md"):
        text = read_page(page)
        for old, new in MOVED.items():
            text = text.replace(f"autoclass:: {old}", f"autoclass:: {new}")
        write_whole(page, _relinked(text, page, moved))
    for name, text in generated.items():
        write_whole(source / "generated" / name, text)
    url, cited = notebooks.repository(root), notebooks.citations(root)
    if install := url and notebooks.requirement(root, url):  # for Binder
        write_whole(source / "notebooks" / "requirements.txt", f"{install}\n")
        write_whole(source / "notebooks" / "runtime.txt", notebooks.RUNTIME)
    for chapter, (run, notice) in runs.items():
        page = source / chapter.path.relative_to(root)
        if run is None:
            write_whole(page, _placeholder(chapter))
            continue
        page.unlink()
        notebook = notebooks.with_practice_note(run)
        download = notebooks.downloadable(notebook, cited, install)
        write_whole(source / "notebooks" / notebooks.file_name(chapter.name), download)
        if chapter.name != "index":
            notice = notebooks.launch_links(chapter.name, url, download) + notice
        shown = _page(chapter, notebook, notice, partial(_relinked, page=page, runs=moved))
        write_whole(page.with_suffix(".ipynb"), nbformat.writes(shown))
        for name, content in exhibit_files(notebook).items():
            write_whole(source / "exhibits" / name, content)
    return source


JUPYTER_BOOK = python("jupyter_book.cli.main", "main")


# The theme preloads fonts in a way that browsers refuse from file://, and Jupyter Book sets up
# live code, which we do not use, twice over. Both fill the browser's console with errors.
UNWANTED = re.compile(
    r'<link rel="preload" as="font"[^>]*>'
    r"|<script>const THEBE_JS_URL[^<]*</script>"
    r"|<script[^>]*sphinx-thebe\.js[^>]*></script>"
)


def _index_without_accents(file: Path) -> None:
    """Let a search for Brannstrom find Brännström."""
    index = json.loads(read_page(file).removeprefix("Search.setIndex(").removesuffix(")"))
    for words in (index["terms"], index["titleterms"]):
        for word in list(words):
            letters = unicodedata.normalize("NFD", word)
            plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
            if plain != word:  # a word on one page has a number, and one on several has a list
                both = [words[word], words.get(plain, [])]
                words[plain] = sorted({p for own in both for p in np.atleast_1d(own).tolist()})
    file.write_text(f"Search.setIndex({json.dumps(index)})", encoding="utf-8")


def finish(source: Path, site: Path) -> None:
    """Tidy the pages, and add the files that they link to."""
    for page in site.rglob("*.html"):
        page.write_text(UNWANTED.sub("", read_page(page)), encoding="utf-8")
    _index_without_accents(site / "searchindex.js")
    for folder in ("exhibits", "notebooks"):
        shutil.rmtree(site / folder, ignore_errors=True)
        if (source / folder).is_dir():
            shutil.copytree(source / folder, site / folder)
    shutil.copyfile(source.with_name("claims.json"), site / "claims.json")


def render(root: Path, source: Path) -> Path:
    """Returns the site's front page. On any warning, the last good site stays as it is."""
    work, site = root / "_build" / "rendering", root / "_build" / "html"
    shutil.rmtree(work, ignore_errors=True)
    strict = ["--warningiserror", "--keep-going", "--quiet"]
    done = subprocess.run(
        [*JUPYTER_BOOK, "build", str(source), "--path-output", str(work), *strict],
        env=os.environ | {"PYTHONUTF8": "1", "NO_COLOR": "1"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        log = re.sub(r"\x1b\[[\d;]*m", "", done.stderr).replace(f"{source}{os.sep}", "")
        faults = [line for line in log.splitlines() if re.search("WARNING|ERROR|CRITICAL", line)]
        raise BuildError("Jupyter Book failed:\n" + ("\n".join(faults) or log[-3000:]))
    fresh = work / "_build" / "html"
    if missing := [p for p in ["index", *pages(root)] if not (fresh / f"{p}.html").is_file()]:
        raise BuildError(f"Jupyter Book did not write {', '.join(missing)}: is it version 1?")
    finish(source, fresh)
    if site.exists():
        site.rename(work / "previous")
    fresh.rename(site)
    shutil.rmtree(work, ignore_errors=True)
    return site / "index.html"
