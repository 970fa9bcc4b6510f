"""Find the book's pages and chapters, and settle each chapter's parameters."""

import ast
import copy
import difflib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jupytext
import yaml

from stochpop.core.errors import BuildError, InputError
from stochpop.core.files import read_page


@cache
def _parsed(text: str) -> Any:
    return jupytext.reads(text, fmt="md:myst")


@dataclass(frozen=True)
class Chapter:
    """A page with code. Its name is its path below ``book/``, such as ``kendall/woodpeckers``."""

    name: str
    path: Path

    def notebook(self) -> Any:
        return copy.deepcopy(_parsed(read_page(self.path)))

    def defaults(self) -> dict[str, Any]:
        """The assignments in the cell tagged ``parameters``."""
        cells = [c for c in self.notebook().cells if "parameters" in c.metadata.get("tags", [])]
        found = {}
        try:
            for line in ast.parse("\n".join(cell.source for cell in cells)).body:
                if not isinstance(line, ast.Assign):
                    raise ValueError
                found[ast.unparse(line.targets[0])] = ast.literal_eval(line.value)
        except (SyntaxError, ValueError):
            raise BuildError(
                f"{self.name}: the parameters cell may only hold lines like `name = 1`"
            ) from None
        return found


def _files(entry: Any) -> Iterator[str]:
    if isinstance(entry, list):
        for item in entry:
            yield from _files(item)
    elif isinstance(entry, dict):
        for key, value in entry.items():
            yield from [value.removesuffix(".md")] if key in ("root", "file") else _files(value)


def pages(root: Path) -> list[str]:
    """The entries of ``_toc.yml``, in order, such as ``book/index``."""
    try:
        found = list(_files(yaml.safe_load(read_page(root / "_toc.yml"))))
    except yaml.YAMLError as error:
        raise BuildError(f"_toc.yml cannot be read: {error}") from None
    for page in found:
        if not (root / f"{page}.md").is_file():
            raise BuildError(f"_toc.yml lists {page}, but there is no {page}.md")
    return found


def is_chapter(page: Path) -> bool:
    return "\njupytext:" in read_page(page)[:200]


def chapters(root: Path) -> list[Chapter]:
    every = (Chapter(page.removeprefix("book/"), root / f"{page}.md") for page in pages(root))
    return [c for c in every if is_chapter(c.path)]


def _unknown(what: str, given: str, known: list[str]) -> InputError:
    close = difflib.get_close_matches(given, known, n=1)
    hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
    return InputError(f"there is no {what} {given!r}: {hint}")


def select(every: list[Chapter], only: list[str]) -> list[Chapter]:
    """The chapters named in full, by file name or by their part's folder; by default all."""
    chosen: set[Chapter] = set()
    for given in only:
        name = Path(given).as_posix().removeprefix("book/").removesuffix(".md")
        matches = {c for c in every if name in (c.name, *c.name.split("/"))}
        if not matches:
            raise _unknown("chapter", given, [c.name for c in every])
        chosen |= matches
    return [c for c in every if c in chosen or not only]


def _typed(name: str, text: str, default: Any) -> Any:
    if name.endswith("_file"):
        if not Path(text).is_file():
            raise InputError(f"{name}: there is no file {text}")
        return str(Path(text).resolve())
    if isinstance(default, str):
        return text
    try:
        value = ast.literal_eval(text)
    except (SyntaxError, ValueError):
        raise InputError(f"parameter {name}: cannot read {text!r} as a number or list") from None
    wanted = (int, float) if isinstance(default, float) else type(default)
    if default is not None and not isinstance(value, wanted):
        raise InputError(f"parameter {name} takes a value like {default!r}, not {text!r}")
    return value


def parameters(
    chosen: list[Chapter], profile: str, given: dict[str, str]
) -> dict[str, dict[str, Any]]:
    """For each chapter, the values that differ from its own. An unknown name is an error."""
    if "profile" in given:
        raise InputError("set the profile with --profile")
    defaults = {chapter.name: chapter.defaults() for chapter in chosen}
    known = sorted({name for own in defaults.values() for name in own})
    for name in given:
        if name not in known:
            raise _unknown("parameter", name, known)
    changed = {}
    for chapter, own in defaults.items():
        wanted = {"profile": profile} | given
        values = {k: _typed(k, text, own[k]) for k, text in wanted.items() if k in own}
        changed[chapter] = {k: value for k, value in values.items() if value != own[k]}
    return changed
