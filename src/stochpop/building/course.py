"""Turn the chapters' exercises into notebooks for students and for their instructor.

An exercise is some prose, a cell tagged ``solution``, and one tagged ``self-check``. Together with
the chapter's ``setup`` cell they must run by themselves.
"""

import ast
import copy
import re
import shutil
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_markdown_cell

from stochpop.building.chapters import Chapter, chapters
from stochpop.building.notebooks import citations, file_name, plain_markdown, plain_notebook
from stochpop.core.errors import InputError
from stochpop.core.files import write_whole

HEADING = "## Exercises"
README = """\
# Exercises

Read each chapter in the book, then open its notebook here with a Python that has `stochpop`
installed. Replace each `...` and run the self-check below it: silence means that it passed.
Nothing needs a network. The data come with the package, and `data/` has copies to look at.
"""


def _tagged(cell: Any, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])


def _names(tree: ast.AST, context: type) -> set[str]:
    return {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, context)}


def blank(solution: str, check: str) -> str:
    """A stub for each name that the solution defines and the self-check uses."""
    wanted = _names(ast.parse(check), ast.Load) - _names(ast.parse(check), ast.Store)
    stubs = {}
    for node in ast.parse(solution).body:
        if isinstance(node, ast.FunctionDef) and node.name in wanted:
            stubs[node.name] = f"def {node.name}({ast.unparse(node.args)}):\n    ..."
        elif isinstance(node, ast.Assign):
            assigned = set().union(*(_names(target, ast.Store) for target in node.targets))
            stubs |= {name: f"{name} = ..." for name in sorted(assigned & wanted)}
    return "\n".join(["# Your answer", *stubs.values()])


def exercise_cells(chapter: Chapter) -> list[Any]:
    """The title and aims, the imports, and the exercises; nothing if the chapter has none."""
    cells = chapter.notebook().cells
    starts = [
        i for i, cell in enumerate(cells) if cell.cell_type == "markdown" and HEADING in cell.source
    ]
    if not starts:
        return []
    opening = re.findall(r"(?m)^# .*|^:::\{admonition\} What this[\s\S]*?^:::", cells[0].source)
    first = cells[starts[-1]].source
    return [
        new_markdown_cell("\n\n".join(opening)),
        *(cell for cell in cells if _tagged(cell, "setup")),
        new_markdown_cell(first[first.index(HEADING) :]),
        *cells[starts[-1] + 1 :],
    ]


def without_solutions(chapter: Chapter, cells: list[Any]) -> list[Any]:
    cells = copy.deepcopy(cells)
    for cell, following in zip(cells, [*cells[1:], None], strict=True):
        if _tagged(cell, "solution"):
            if following is None or not _tagged(following, "self-check"):
                raise InputError(f"{chapter.name}: a solution is not followed by a self-check")
            cell.source, cell.metadata.tags = blank(cell.source, following.source), ["answer"]
    return cells


def write_course(root: Path, folder: Path) -> int:
    """Fill `folder`, and return the number of notebooks in each copy."""
    cited = citations(root)
    lessons = [(chapter, cells) for chapter in chapters(root) if (cells := exercise_cells(chapter))]
    for number, (chapter, cells) in enumerate(lessons, start=1):
        for who, own in [("students", without_solutions(chapter, cells)), ("instructor", cells)]:
            try:
                text = nbformat.writes(plain_notebook(own, {}, cited))
            except KeyError as name:
                raise InputError(f"{chapter.name}: an exercise refers to {name}") from None
            write_whole(folder / who / f"{number:02}-{file_name(chapter.name)}", text)
    syllabus = root / "book" / "course" / "syllabus.md"
    for who in ("students", "instructor"):
        shutil.copytree(
            root / "data", folder / who / "data", ignore=shutil.ignore_patterns("claims")
        )
        write_whole(folder / who / "README.md", README)
        if syllabus.exists():
            text = plain_markdown(syllabus.read_text(encoding="utf-8"), {}, cited)
            write_whole(folder / who / "syllabus.md", text)
    return len(lessons)
