"""Chapters as plain notebooks: for download, Binder and Colab, and as the base of the course."""

import base64
import re
import subprocess
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from stochpop.compendium import GLUE, as_quoted, records
from stochpop.core.errors import BuildError
from stochpop.core.files import read_page

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
EXHIBIT = r"(?s)```\{glue:figure\} (\S+).*?\n\n(.*?)\n```"  # its label, and its caption
QUOTED = r"\{glue:text\}`(.*?)`"
HEADING = "## Exercises"
RUNTIME = "python-3.11\n"  # without it, Binder takes a Python that is too old
FOR_THE_PAGE = ("hide-", "remove-")  # tags
BRANCH = "notebooks"  # where the workflow publishes them; Colab can open only a file in a branch
INSTALL = """\
try:
    import stochpop
except ImportError:  # as on Colab
    %pip install --quiet {requirement}"""
QUOTING = """\
**The text and the captions quote the book's own run,** and cannot change. If you change a parameter
or the code, the figures and tables are yours, and a box under each cell gives any numbers that now
differ from the text. Run the cells in order."""
FOLLOW = """\
# Run this cell: it holds the captions, and the numbers that the text quotes.
from stochpop.compendium import follow_text

follow_text({text!r})"""
PRACTICE = """
To have your answers checked, open this chapter's notebook in the `students` folder, which comes
from your instructor or from `stochpop course my-course`. It gives each exercise a set of arguments
to try, which the questions call your *practice data*. Without that notebook, make up some of your
own.
"""


def repository(root: Path) -> str:
    """The GitHub address in ``_config.yml``; empty until one is set."""
    config = yaml.safe_load(read_page(root / "_config.yml"))
    url = ((config.get("repository") or {}).get("url") or "").removesuffix("/").removesuffix(".git")
    if url and not re.fullmatch(r"https://github\.com/[\w.-]+/[\w.-]+", url):
        raise BuildError("_config.yml: repository.url must be like https://github.com/OWNER/NAME")
    return url


def requirement(root: Path, url: str) -> str:
    """What pip should install: the very commit that made the notebooks, if that can be told."""
    with suppress(OSError, subprocess.CalledProcessError):
        if (root / ".git").exists():
            ask = ["git", "rev-parse", "--verify", "HEAD"]
            head = subprocess.run(ask, cwd=root, capture_output=True, text=True, check=True)
            return f"git+{url}@{head.stdout.strip()}"
    return f"git+{url}"


def file_name(chapter: str) -> str:
    return f"{chapter.replace('/', '-')}.ipynb"


def launch_links(chapter: str, url: str, notebook: str) -> str:
    """The `notebook` goes into its link, since from file:// a browser would only show a file."""
    name, content = file_name(chapter), base64.b64encode(notebook.encode()).decode()
    address = f"data:application/x-ipynb+json;base64,{content}"
    links = [f'<a download="{name}" href="{address}">Download the notebook</a>']
    if project := url.removeprefix("https://github.com/"):
        binder = f"https://mybinder.org/v2/gh/{project}/{BRANCH}?labpath={name}"
        colab = f"https://colab.research.google.com/github/{project}/blob/{BRANCH}/{name}"
        links += [f'<a href="{binder}">Run on Binder</a>', f'<a href="{colab}">Run on Colab</a>']
    return f'\n<p class="launch">{" · ".join(links)}</p>\n'


def with_practice_note(notebook: Any) -> Any:
    """A copy that tells a reader who is not on the course where the exercises' data come from."""
    noted = deepcopy(notebook)
    if any("Exercise(" in cell.source for cell in noted.cells if cell.cell_type == "code"):
        for cell in noted.cells:
            cell.source = re.sub(rf"(?m)^{HEADING}$", rf"\g<0>\n{PRACTICE}", cell.source)
    return noted


def citations(root: Path) -> dict[str, tuple[str, str]]:
    """(authors, year) for each key of the bibliography."""
    import latexcodec  # noqa: F401  (registers the codec)
    from pybtex.database import parse_file

    path, found = root / "book" / "references.bib", {}
    for key, entry in parse_file(path).entries.items() if path.exists() else ():
        raw = (
            " ".join(person.prelast_names + person.last_names) for person in entry.persons["author"]
        )
        names = [re.sub("[{}]", "", name.encode().decode("latex")) for name in raw]
        authors = " & ".join(names) if len(names) < 3 else f"{names[0]} et al."
        found[key] = authors, entry.fields["year"]
    return found


def quoted(notebook: Any) -> dict[str, str]:
    """The values that a run handed to its prose."""
    outputs = (out for cell in notebook.cells for out in cell.get("outputs", []))
    texts = (out for out in outputs if GLUE + "text/plain" in out.get("data", {}))
    return {out.metadata.scrapbook.name: out.data[GLUE + "text/plain"] for out in texts}


def plain_markdown(
    text: str,
    values: dict[str, str],
    cited: dict[str, tuple[str, str]],
    equations: Sequence[str] = (),
    exhibits: Mapping[str, str] | None = None,
) -> str:
    """MyST as the Markdown that Jupyter knows.

    `equations` are the notebook's labels, in order, and `exhibits` has names such as "Table 2".
    """
    names = exhibits or {}

    def value(match: re.Match[str]) -> str:
        name, _, style = match[1].partition(":")
        return as_quoted(values[name], style)

    text = re.sub(QUOTED, value, text)
    for role, one, every in [("t", "{} ({})", "{}"), ("p", "{} {}", "({})")]:
        for keys in re.findall(rf"\{{cite:{role}\}}`(.*?)`", text):
            works = "; ".join(one.format(*cited[key.strip()]) for key in keys.split(","))
            text = text.replace(f"{{cite:{role}}}`{keys}`", every.format(works))
    text = re.sub(r"\{numref\}`(.*?)`", lambda m: names.get(m[1], "an exhibit in the book"), text)
    for number, label in enumerate(equations, start=1):
        text = text.replace(f"{{eq}}`{label}`", f"({number})")
        text = text.replace(f"\n$$ ({label})", f" \\tag{{{number}}}\n$$")
    text = re.sub(r"\{eq\}`.*?`", "in the book", text)
    text = re.sub(EXHIBIT, lambda m: f"**{names.get(m[1], 'Exhibit')}.** {m[2]}", text)
    text = re.sub(r"(?m)^:{3,}\{\w+\} (.+)$", r"**\1**\n", text)
    text = re.sub(r"(?m)^(:{3,}.*|:[\w-]+: .*|\([\w-]+\)=)$\n?", "", text)
    return re.sub(r"\[([^\]]+)\]\((?:#[\w-]+|[\w./-]+\.md)\)", r"\1", text)  # links within the book


def exhibit_names(source: str, tables: Collection[str]) -> dict[str, str]:
    """A notebook numbers its own figures and tables, from 1."""
    names: dict[str, str] = {}
    for label, _ in re.findall(EXHIBIT, source):
        kind = "Table" if label in tables else "Figure"
        names[label] = f"{kind} {1 + sum(name.startswith(kind) for name in names.values())}"
    return names


def _uses(prose: str, values: dict[str, str], plain: Callable[[str], str]) -> dict[str, list[Any]]:
    """For each quoted value, every use of it: its style, its text, and the words on either side."""
    found: dict[str, list[Any]] = {}
    for paragraph in re.sub(EXHIBIT, r"\2", prose).split("\n\n"):
        for use in re.finditer(QUOTED, paragraph):
            name, _, style = use[1].partition(":")
            marked = f"{paragraph[: use.start()]}\0{paragraph[use.end() :]}"
            marked = plain(re.sub(QUOTED, "…", marked))  # the other values may have changed too
            before, after = " ".join(re.sub(r"[*$`]", "", marked).split()).split("\0")
            before, after = " ".join(before.split(" ")[-9:]), " ".join(after.split(" ")[:7])
            found.setdefault(name, []).append(
                [style, as_quoted(values[name], style), before, after]
            )
    return found


def downloadable(executed: Any, cited: dict[str, Any], install: str) -> str:
    """A chapter as a notebook that runs by itself, without outputs or the book's own markup.

    Its prose has this build's numbers. Its captions appear with their exhibits, when it runs.
    """
    hidden = {"injected-parameters", "remove-cell"}
    cells = [cell for cell in executed.cells if not hidden & set(cell.metadata.get("tags", []))]
    prose = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    values = quoted(executed)
    names = exhibit_names(prose, {table["name"] for table in records(executed, "table")})
    equations = re.findall(r"(?m)^\$\$ \(([\w-]+)\)", prose)
    plain = partial(plain_markdown, values=values, cited=cited, equations=equations, exhibits=names)
    captions = {label: [names[label], plain(words)] for label, words in re.findall(EXHIBIT, prose)}
    text = {"format": 1, "captions": captions, "quotes": _uses(prose, values, plain)}

    fresh = []
    for cell in cells:
        tags = [tag for tag in cell.metadata.get("tags", []) if not tag.startswith(FOR_THE_PAGE)]
        if cell.cell_type == "code":
            fresh.append(new_code_cell(cell.source, metadata={"tags": tags}))
        elif words := plain(re.sub(EXHIBIT, "", cell.source)).strip():
            fresh.append(new_markdown_cell(words))
    fresh[1:1] = [
        new_markdown_cell(QUOTING),
        *([new_code_cell(INSTALL.format(requirement=install))] if install else []),
        new_code_cell(FOLLOW.format(text=text), metadata={"jupyter": {"source_hidden": True}}),
    ]
    for number, cell in enumerate(fresh):
        cell.id = f"cell-{number}"
    return str(nbformat.writes(new_notebook(cells=fresh, metadata={"kernelspec": KERNEL})))
