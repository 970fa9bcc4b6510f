"""Lift the exercises out of a chapter.

An exercise is some prose, a cell tagged ``solution``, and one tagged ``self-check``. Together with
the chapter's ``setup`` cell they must run by themselves.
"""

import ast
import io
import re
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stochpop.building.chapters import Chapter
from stochpop.building.notebooks import EXHIBIT, HEADING
from stochpop.compendium import Exercise
from stochpop.core.errors import InputError
from stochpop.core.files import read_page

IN_WORDS = re.compile(r"(?s)\A\s*:::\{dropdown\} An answer in words\n(.*?)\n:::\n?")
GIVEN = "\n<!-- code -->\n"  # around a cell of code that the student is given, within a question


@dataclass
class Task:
    question: str
    solution: str
    check: str = ""
    in_words: str = ""  #: a model answer to its question, if it asks one
    exercise: Exercise | None = None  #: None if the check is plain assertions, as in release 0.1.0

    @property
    def title(self) -> str:
        return [*re.findall(r"(?m)^\*\*(\d+\..*)\*\*", self.question), ""][0]

    def blank(self) -> list[str]:
        """The first line of each definition that the solution makes and the check uses."""
        tree, found = ast.parse(self.check), {}
        wanted = _names(tree, ast.Load) - _names(tree, ast.Store)
        wanted = {self.exercise.solution.__name__} if self.exercise else wanted
        for node in ast.parse(self.solution).body:
            if isinstance(node, ast.FunctionDef) and node.name in wanted:
                found[node.name] = f"def {node.name}({ast.unparse(node.args)}):\n    ..."
            elif isinstance(node, ast.Assign):
                assigned = set().union(*(_names(target, ast.Store) for target in node.targets))
                found |= {name: f"{name} = ..." for name in sorted(assigned & wanted)}
        return list(found.values())


@dataclass
class Lesson:
    name: str
    opening: str  #: the chapter's title and aims
    setup: str
    tasks: list[Task]
    figures: dict[str, tuple[str, bytes]]  #: those that the exercises refer to: alt text, and PNG


def _names(tree: ast.AST, context: type) -> set[str]:
    return {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, context)}


def _tagged(cell: Any, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])


def _tasks(name: str, cells: list[Any]) -> list[Task]:
    tasks: list[Task] = []
    prose = ""
    for cell, following in zip(cells, [*cells[1:], None], strict=True):
        if _tagged(cell, "solution"):
            if following is None or not _tagged(following, "self-check"):
                raise InputError(f"{name}: a solution is not followed by a self-check")
            tasks.append(Task(prose.strip(), cell.source, following.source))
            prose = ""
        elif cell.cell_type == "markdown":
            if tasks and (answer := IN_WORDS.match(cell.source)):
                tasks[-1].in_words = answer[1]
            prose += "\n\n" + IN_WORDS.sub("", cell.source)
        elif not _tagged(cell, "self-check"):
            prose += f"\n\n{GIVEN}{cell.source}{GIVEN}"
    return tasks


def _run(lesson: Lesson) -> None:
    """Run the author's code, to get each Exercise."""
    names: dict[str, Any] = {}
    for number, task in enumerate(lesson.tasks, 1):
        given = task.question.split(GIVEN)[1::2]
        try:
            with redirect_stdout(io.StringIO()):
                for source in [lesson.setup if number == 1 else "", *given, task.solution]:
                    exec(source, names)
                earlier = [*map(id, names.values())]
                exec(task.check, names)
        except Exception as error:
            raise InputError(f"{lesson.name}, exercise {number}: {error!r}") from error
        made = [v for v in names.values() if isinstance(v, Exercise) and id(v) not in earlier]
        task.exercise = made[-1] if made else None


def _figures(root: Path, chapter: Chapter, tasks: list[Task]) -> dict[str, tuple[str, bytes]]:
    text, found = read_page(chapter.path), {}
    blocks = {block[1]: block[0] for block in re.finditer(EXHIBIT, text)}
    for label in re.findall(r"\{numref\}`(.*?)`", " ".join(task.question for task in tasks)):
        if not (path := root / "results" / f"{label}.png").exists():
            raise InputError(
                f"{chapter.name}: an exercise refers to {label}, which is not in results/: show it "
                f"with keep=True, and run stochpop build --profile full --only {chapter.name}"
            )
        alt = re.search(r'(?m)^:alt: "?(.*?)"?$', blocks.get(label, ""))
        found[label] = alt[1] if alt else label, path.read_bytes()
    return found


def lesson_of(root: Path, chapter: Chapter) -> Lesson | None:
    """None, if the chapter has no exercises."""
    cells = chapter.notebook().cells
    starts = [i for i, c in enumerate(cells) if c.cell_type == "markdown" and HEADING in c.source]
    if not starts:
        return None
    opening = re.findall(r"(?m)^# .*|^:::\{admonition\} What this[\s\S]*?^:::", cells[0].source)
    setup = "\n".join(cell.source for cell in cells if _tagged(cell, "setup"))
    first = cells[starts[-1]]
    first.source = first.source[first.source.index(HEADING) :]
    tasks = _tasks(chapter.name, cells[starts[-1] :])
    lesson = Lesson(
        chapter.name, "\n\n".join(opening), setup, tasks, _figures(root, chapter, tasks)
    )
    if any("Exercise(" in task.check for task in tasks):
        _run(lesson)
    return lesson
