"""Write the course: notebooks for students, a copy for their instructor, and nbgrader's sources.

A student's notebook is the one that nbgrader would release, so it checks itself and can be marked.
"""

import base64
import re
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Literal

import nbformat
import numpy as np
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from tqdm import tqdm

from stochpop.building import marked
from stochpop.building.chapters import chapters
from stochpop.building.lessons import GIVEN, Lesson, Task, lesson_of
from stochpop.building.notebooks import KERNEL, citations, file_name, plain_markdown
from stochpop.core.errors import InputError
from stochpop.core.files import read_page, write_whole

Reader = Literal["students", "instructor", "nbgrader"]
Cells = list[tuple[Any, dict[str, Any]]]  # each cell, with its role for nbgrader
HANDOUTS = Path(__file__).with_name("handouts")
ON_THE_WEBSITE = "\n## Without an instructor"  # a page's copy in a course ends before this
POINTS = {"code": 2, "words": 2, "project": 6, "marked": 4}
YOUR_WORDS = "*Write your answer to the question here.*"  # as in nbgrader_config.py
KEYS = "# Run this cell: it holds the inputs and the encoded answers that the checks use.\n"
KEYS += "from stochpop.compendium import check, example\n"
TRIAL = """\
given = example(KEY_{number})  # your practice data, to use in your written answer
print(given)
{name}(**given)"""


def _role(name: str, *, solution: bool = False, points: int = 0) -> dict[str, Any]:
    """The metadata by which nbgrader knows a cell."""
    role = {"grade_id": name, "grade": bool(points), "solution": solution, "locked": not solution}
    return role | {"task": False, "schema_version": 3} | ({"points": points} if points else {})


class Handout:
    """The keys are made once, as that takes time, and serve all three readers."""

    def __init__(self, lesson: Lesson, cited: dict[str, Any], seed: int) -> None:
        self.lesson, self.cited = lesson, cited
        marked = {n: task.exercise for n, task in enumerate(lesson.tasks, 1) if task.exercise}
        self.keys = {n: own.key((seed, lesson.name, n)) for n, own in marked.items()}
        self.hidden = {
            n: own.key((seed, lesson.name, n, "hidden"), advice=False) for n, own in marked.items()
        }

    def _prose(self, text: str) -> Any:
        hint = r"<details><summary>Hint</summary>\n\n\1\n\n</details>"
        text = re.sub(r"(?s):::\{dropdown\} Hint\n(.*?)\n:::", hint, text)
        names = {label: f"Figure {n}" for n, label in enumerate(self.lesson.figures, 1)}
        try:
            cell = new_markdown_cell(plain_markdown(text, {}, self.cited, (), names))
        except KeyError as name:
            raise InputError(f"{self.lesson.name}: an exercise refers to {name}") from None
        for label, (alt, image) in self.lesson.figures.items():
            if f"{{numref}}`{label}`" in text:
                cell.source += f"\n\n![{alt}](attachment:{label}.png)\n\n**{names[label]}.** {alt}"
                encoded = {"image/png": base64.b64encode(image).decode()}
                cell["attachments"] = cell.get("attachments", {}) | {f"{label}.png": encoded}
        return cell

    def _answer(self, task: Task, reader: Reader) -> str:
        if reader == "instructor":
            return task.solution
        # The marked region becomes an empty line when nbgrader releases the notebook.
        region = f"### BEGIN SOLUTION\n{task.solution}\n### END SOLUTION"
        return "\n".join(["# Your answer", *task.blank(), region if reader == "nbgrader" else ""])

    def _task(self, number: int, task: Task, reader: Reader) -> Cells:
        parts = enumerate(task.question.split(GIVEN))
        cells: Cells = [
            (new_code_cell(part) if i % 2 else self._prose(part), {})
            for i, part in parts
            if part.strip()
        ]
        tag = "solution" if reader == "instructor" else "answer"
        answer = new_code_cell(self._answer(task, reader), metadata={"tags": [tag]})
        cells.append((answer, _role(f"answer-{number}", solution=True)))
        test, name = task.check, task.exercise.solution.__name__ if task.exercise else ""
        if task.exercise:
            test = f"check({name}, KEY_{number})"
        if task.exercise and reader == "nbgrader":
            hidden = f'check({name}, "{self.hidden[number]}")'
            test += f"\n### BEGIN HIDDEN TESTS\n{hidden}\n### END HIDDEN TESTS"
        check = new_code_cell(test, metadata={"tags": ["self-check"]})
        cells.append((check, _role(f"check-{number}", points=POINTS["code"])))
        if task.exercise:
            trial = TRIAL.format(number=number, name=name)
            cells.append((new_code_cell(trial, metadata={"tags": ["example"]}), {}))
        if task.in_words:
            words = YOUR_WORDS if reader == "students" else f"**An answer.** {task.in_words}"
            points = POINTS["project" if "Project" in task.title else "words"]
            cell = self._prose(words)
            cell.metadata["tags"] = ["written-answer"]
            cells.append((cell, _role(f"words-{number}", solution=True, points=points)))
        return cells

    def cells(self, reader: Reader) -> Cells:
        keys = KEYS + "".join(f'\nKEY_{n} = "{key}"' for n, key in self.keys.items())
        folded = {"tags": ["keys"], "jupyter": {"source_hidden": True}}
        cells: Cells = [
            (self._prose(self.lesson.opening), {}),
            (new_code_cell(self.lesson.setup, metadata={"tags": ["setup"]}), _role("setup")),
        ]
        if self.keys:
            cells.append((new_code_cell(keys, metadata=folded), _role("keys")))
        for number, task in enumerate(self.lesson.tasks, 1):
            cells += self._task(number, task, reader)
        return cells


def _marked_cells(work: marked.Assignment, reader: Reader) -> Cells:
    cells: Cells = [
        (new_markdown_cell(f"# {work.title}\n\n{work.story}\n\n{marked.RULES}"), {}),
        (new_code_cell(work.start), {}),
    ]
    for number, (question, guide) in enumerate(work.questions, 1):
        words = YOUR_WORDS if reader == "students" else f"**What to look for.** {guide}"
        cells += [
            (new_markdown_cell(f"**{number}.** {question}"), {}),
            (new_code_cell("# Your code"), {}),
            (
                new_markdown_cell(words, metadata={"tags": ["written-answer"]}),
                _role(f"words-{number}", solution=True, points=POINTS["marked"]),
            ),
        ]
    return cells


def _write_copies(folder: Path, name: str, cells: Callable[[Reader], Cells]) -> list[Path]:
    """Write a notebook under the same name for each reader, and return their folders."""
    places: dict[Reader, Path] = {
        "students": folder / "students",
        "instructor": folder / "instructor",
        "nbgrader": folder / "nbgrader" / "source" / Path(name).stem,
    }
    for reader, place in places.items():
        own = cells(reader)
        for number, (cell, role) in enumerate(own):
            cell.id = f"cell-{number}"
            if role and reader != "instructor":
                cell.metadata |= {"nbgrader": role, "deletable": False}
            if role.get("locked") and reader == "students":
                cell.metadata["editable"] = False
        book = new_notebook(cells=[cell for cell, _ in own], metadata={"kernelspec": KERNEL})
        write_whole(place / name, nbformat.writes(book))
    return list(places.values())


def _where_the_book_is(root: Path) -> str:
    html = yaml.safe_load(read_page(root / "_config.yml")).get("html") or {}
    own = (
        "To make a copy of your own, which takes some minutes, run `stochpop init book`, and "
        "then `stochpop build` in that folder. Open `book/_build/html/index.html`."
    )
    if address := html.get("baseurl"):
        return f"The book is at <{address}>. {own}"
    return f"The book is a website, which the instructor hands out or links to. {own}"


def _mistakes(lessons: list[Lesson]) -> str:
    lines = ["# Common mistakes\n\nThe checks recognise each of these, and give this advice."]
    for lesson in lessons:
        lines.append(f"\n#{lesson.opening.splitlines()[0]}")
        for task in lesson.tasks:
            if task.exercise and task.exercise.mistakes:
                lines += [f"\n**{task.title}**\n", *(f"- {it}" for it in task.exercise.mistakes)]
    return "\n".join(lines) + "\n"


def _write_pages(root: Path, folder: Path, cited: dict[str, Any]) -> None:
    for who, pages in [("students", ["syllabus"]), ("instructor", ["syllabus", "teaching"])]:
        claims = shutil.ignore_patterns("claims")
        shutil.copytree(root / "data", folder / who / "data", ignore=claims)
        readme = read_page(HANDOUTS / f"{who}.md").format(book=_where_the_book_is(root))
        write_whole(folder / who / "README.md", readme)
        for page in (root / "book" / "course" / f"{name}.md" for name in pages):
            if page.exists():
                text = read_page(page).partition(ON_THE_WEBSITE)[0]
                write_whole(folder / who / page.name, plain_markdown(text, {}, cited))


def write_course(root: Path, folder: Path, seed: int = 0) -> int:
    """Fill `folder`, and return the number of notebooks in each copy.

    `seed` sets the exercises' data. The marked work has none, so nobody can make its key again.
    """
    cited, lessons = citations(root), []
    for chapter in tqdm(chapters(root), unit="chapter", disable=None, leave=False):
        if lesson := lesson_of(root, chapter):
            lessons.append(lesson)
            name = f"{len(lessons):02}-{file_name(lesson.name)}"
            _write_copies(folder, name, Handout(lesson, cited, seed).cells)
    for number, work in enumerate(marked.ASSIGNMENTS, 1):
        name, (data, key) = f"marked-{number}-{work.name}", work.draw(np.random.default_rng())
        for place in _write_copies(folder, f"{name}.ipynb", partial(_marked_cells, work)):
            write_whole(place / work.file, data.to_csv(index=False, lineterminator="\n"))
        secret = key.to_csv(index=False, float_format="%.3g", lineterminator="\n")
        write_whole(folder / "instructor" / f"{name}-key.csv", secret)
    config = read_page(HANDOUTS / "nbgrader_config.py")
    write_whole(folder / "nbgrader" / "nbgrader_config.py", config)
    write_whole(folder / "instructor" / "mistakes.md", _mistakes(lessons))
    _write_pages(root, folder, cited)
    return len(lessons) + len(marked.ASSIGNMENTS)
