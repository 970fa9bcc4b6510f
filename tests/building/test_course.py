"""The course's notebooks, run as a student and as an instructor would run them."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import chdir
from copy import deepcopy
from functools import wraps
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from small_book import HEADER

from stochpop import compendium as book
from stochpop import noise, survival
from stochpop.building.chapters import chapters
from stochpop.building.lessons import lesson_of
from stochpop.building.marked import ASSIGNMENTS
from stochpop.building.notebooks import file_name, launch_links, repository
from stochpop.cli import main
from stochpop.core.errors import BuildError
from stochpop.tables import read_counts, read_survival

ROOT = Path(__file__).resolve().parents[2]
WITHOUT_EXERCISES = ("index", "course/explore", "replications/")
LESSONS = {c.name: c for c in chapters(ROOT) if not c.name.startswith(WITHOUT_EXERCISES)}


@pytest.fixture(autouse=True)
def no_archives(monkeypatch, tmp_path):
    monkeypatch.delenv("STOCHPOP_ARCHIVES", raising=False)
    monkeypatch.setenv("STOCHPOP_CACHE", str(tmp_path / "no-cache"))


def with_other_luck(function):
    """A student's simulation draws its numbers in another order than ours."""
    return wraps(function)(lambda seed, **given: function(seed=seed + 1009, **given))


def rounded(value):
    if isinstance(value, dict):
        return {name: rounded(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [rounded(part) for part in value]
    return (
        value if isinstance(value, str) or np.asarray(value).dtype != float else np.round(value, 4)
    )


def rounding(function):
    return lambda **given: rounded(function(**given))


@pytest.mark.parametrize("name", LESSONS)
def test_a_check_accepts_the_solution_and_rejects_each_mistake(name):
    tasks = lesson_of(ROOT, LESSONS[name]).tasks
    assert len(tasks) >= 3 and ":::{admonition} Recap" in tasks[0].question
    for task in tasks:
        exercise = task.exercise
        assert ":::{dropdown} Hint" in task.question and task.in_words and exercise.mistakes
        for seed in range(2):
            key = exercise.key((seed, name))
            chance = "seed" in book.example(key)
            student = with_other_luck if chance else lambda function: function
            book.check(student(exercise.solution), key)
            if not chance:
                book.check(rounding(exercise.solution), key)
            for advice, mistake in exercise.mistakes.items():
                with pytest.raises(AssertionError, match=None if chance else re.escape(advice)):
                    book.check(student(mistake), key)
            lazy = exercise.solution(**book.example(key))
            with pytest.raises(AssertionError):
                book.check(lambda lazy=lazy, **_: lazy, key)


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    assert main(["course", str(folder)]) == 0
    return folder


@pytest.mark.parametrize("name", LESSONS)
def test_the_instructors_notebook_passes_and_the_students_blanks_do_not(course, name, monkeypatch):
    for who in ("instructor", "students"):
        monkeypatch.chdir(course / who)
        (path,) = Path().glob(f"??-{file_name(name)}")
        cells, names, tags = nbformat.read(path, 4).cells, {}, []
        assert "What this chapter teaches" in cells[0].source
        for cell in cells:
            tags += cell.metadata.get("tags", [])
            if cell.cell_type == "markdown":
                assert not re.search(r"\{glue|\{cite|:::|\.md\)|exhibit in the book", cell.source)
                shown = re.findall(r"attachment:(.*?)\)", cell.source)
                assert set(shown) == set(cell.get("attachments", {}))
            elif who == "students" and "self-check" in cell.metadata.get("tags", []):
                with pytest.raises(AssertionError, match="returns nothing"):
                    exec(cell.source, names)
            else:
                exec(cell.source, names)
        assert tags.count("self-check") == tags.count("written-answer") >= 3
    assert "solution" not in tags and "An answer" not in path.read_text("utf-8")


def test_the_instructor_has_a_plan_the_mistakes_and_a_rubric(course):
    guide = (course / "instructor/teaching.md").read_text("utf-8")
    assert all(f"Week {week}" in guide for week in range(1, 9)) and "rubric" in guide
    assert "These are the deaths" in (course / "instructor/mistakes.md").read_text("utf-8")
    assert not list((course / "students").glob("[mt]*.md"))
    assert "stochpop course" not in (course / "students/syllabus.md").read_text("utf-8")


@pytest.fixture
def one_lesson(small):
    shutil.copy(ROOT / "book/own-data.md", small / "book/one.md")
    shutil.copy(ROOT / "book/references.bib", small / "book")
    return small


def test_a_figure_that_an_exercise_refers_to_travels_with_it(one_lesson, run):
    chapter = one_lesson / "book/one.md"
    text = chapter.read_text("utf-8").replace("**2. Keep", "See {numref}`own-risk`.\n\n**2. Keep")
    chapter.write_text(text, "utf-8")
    assert "show it with keep=True" in run("course", "course")[2]
    (one_lesson / "results").mkdir()
    shutil.copy(ROOT / "results/noise-fig-4.png", one_lesson / "results/own-risk.png")
    assert run("course", "course")[0] == 0
    cells = nbformat.read("course/students/01-one.ipynb", 4).cells
    (cell,) = [cell for cell in cells if "attachments" in cell]
    assert "See Figure 1." in cell.source and "(attachment:own-risk.png)" in cell.source
    assert cell.attachments["own-risk.png"]["image/png"].startswith("iVBOR")


def test_a_seed_changes_the_data(one_lesson):
    notebooks = []
    for folder, seed in [("a", "1"), ("b", "1"), ("c", "2")]:
        assert main(["course", folder, "--seed", seed]) == 0
        text = Path(folder, "nbgrader/source/01-one/01-one.ipynb").read_text("utf-8")
        notebooks.append(set(re.findall(r'\\"([\w+/=]{100,})\\"', text)))
    assert notebooks[0] == notebooks[1] and len(notebooks[0] | notebooks[2]) == 12


@pytest.fixture
def activated(monkeypatch):
    """This environment's programs are on the PATH: stochpop, and the alembic of nbgrader."""
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


@pytest.mark.usefixtures("activated")
def test_the_instructors_steps_take_the_students_notebooks_to_their_marks(one_lesson, monkeypatch):
    from nbgrader.api import Gradebook

    assert main(["course", "course", "--seed", "7"]) == 0
    tasks = lesson_of(one_lesson, chapters(one_lesson)[0]).tasks
    monkeypatch.chdir(one_lesson / "course/nbgrader")
    guide = (ROOT / "book/course/teaching.md").read_text("utf-8").split("## Marking with")[1]
    steps = re.findall(r"(?s)```sh\n(.*?)```", guide.replace("01-course-primer", "01-one"))
    hand_out, collect, autograde, finish = steps

    def follow(step):
        done = subprocess.run(["sh", "-ec", step], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    follow(hand_out)
    handed, released = (
        nbformat.read(f"{place}/01-one.ipynb", 4) for place in ("../students", "release/01-one")
    )
    assert [cell.source for cell in handed.cells] == [cell.source for cell in released.cells]
    assert not re.search("np.round|HIDDEN|An answer", nbformat.writes(handed))
    decoded = (
        "def survivors(n, mortality):\n    return SEEN[int(n.sum()), float(mortality.sum())]\n"
    )
    decoded += "from stochpop.compendium.exercises import unpack\nkey = unpack(KEY_1)\n"
    decoded += "SEEN = {(int(i['n'].sum()), float(i['mortality'].sum())): a[1]"
    decoded += " for i, a in zip(key['inputs'], key['answers'])}"
    submissions = {
        "ada": [task.solution for task in tasks],
        "a-paster": [tasks[0].solution],  # who is marked first, and must not stop the others
        "wrong": [tasks[0].solution.replace("(1 - mortality)", "mortality"), tasks[1].solution],
        "decoder": [decoded],  # the visible answers: the hidden tests catch this
    }
    for student, answers in submissions.items():
        notebook = deepcopy(handed)
        for cell, source in zip(tagged(notebook, "answer"), answers, strict=False):
            cell.source = source
        for cell in tagged(notebook, "written-answer") if student == "ada" else []:
            cell.source = "Her own words."
        if student == "a-paster":
            for tag in ("answer", "self-check", "written-answer"):
                first = tagged(notebook, tag)[0]
                notebook.cells.insert(notebook.cells.index(first) + 1, deepcopy(first))
                first.id = f"pasted-{tag}"
            first.source = "Words in the first copy."
        nbformat.write(notebook, f"{student}.ipynb")
        follow(collect.replace("ada", student))
    follow(autograde)
    with Gradebook("sqlite:///gradebook.db") as marks:  # as the formgrader does
        waiting = [g for s in marks.find_assignment("01-one").submissions for g in grades(s)]
        assert Counter(grade.student.id for grade in waiting) == {"ada": 3, "a-paster": 1}
        for grade in waiting:
            grade.manual_score, grade.needs_manual_grade = grade.max_score, False
        marks.db.commit()
    follow(finish)
    table = pd.read_csv("grades.csv", index_col="student_id")
    assert table.score.to_dict() == {"ada": 16, "a-paster": 4, "wrong": 2, "decoder": 0}
    assert table.max_score["ada"] == 16
    assert "Words in the first copy." in Path("feedback/a-paster/01-one/01-one.html").read_text()


def grades(submission):
    return [grade for grade in submission.notebooks[0].grades if grade.needs_manual_grade]


def test_the_marked_work_cannot_be_made_again_and_its_key_stays_with_the_instructor(small):
    for folder in "ab":
        assert main(["course", folder, "--seed", "1"]) == 0
    for number, work in enumerate(ASSIGNMENTS, 1):
        name = f"marked-{number}-{work.name}"
        own, other = (Path(folder, "students", work.file).read_text() for folder in "ab")
        assert own != other and own == Path("a/nbgrader/source", name, work.file).read_text()
        assert "world" not in own and len(pd.read_csv(f"a/instructor/{name}-key.csv")) == 50
        handed = nbformat.read(f"a/students/{name}.ipynb", 4)
        assert "What to look for" not in nbformat.writes(handed)
        assert [c.metadata.nbgrader.points for c in tagged(handed, "written-answer")] == [4] * 3
        with chdir("a/students"):
            exec(handed.cells[1].source, names := {})
        assert len(names["mine"]) >= 8
    assert not list(Path("a/students").glob("*key*"))


def test_the_worlds_of_the_marked_work_are_what_the_key_says():
    birds, beetles, deer = (work.draw(np.random.default_rng(1)) for work in ASSIGNMENTS)
    cohorts, key = read_survival(birds[0]).checked().values(), birds[1]
    varies = np.array([survival.g_test(own.n, own.survivors).p_value < 0.05 for own in cohorts])
    assert varies[key.world == "constant"].mean() < 0.2 < 0.7 < varies[key.variance > 0.01].mean()
    cultures, key = read_counts(beetles[0]).series().values(), beetles[1]
    scores = noise.fit_batch(cultures, ["D2", "E2"]).pivot(index="series", columns="model").loglik
    right = (scores.D2 > scores.E2) == (key.world == "demographic")
    assert right[key.b > 10].mean() > 0.7
    herds, key = read_counts(deer[0]).series().values(), deer[1]
    assert all(own.isna().sum() == 2 for own in herds)
    risks = key.groupby("world").risk.mean()
    assert risks["regulated"] < 0.1 < risks["random walk"] < 0.7 < risks["trend that turns"]


def test_each_readme_is_its_readers_own_and_says_where_the_book_is(small):
    with (small / "_config.yml").open("a") as config:
        config.write("html: {baseurl: 'https://example.org/book'}\n")
    assert main(["course", "course"]) == 0
    pages = {Path("course", who, "README.md").read_text() for who in ("students", "instructor")}
    assert len(pages) == 2 and all("https://example.org/book" in page for page in pages)


def test_a_chapter_with_plain_assertions_still_gives_its_exercises(small):
    cells = [("solution", "x = 2"), ("self-check", "assert x == 2")]
    code = "".join(f"```{{code-cell}} ipython3\n:tags: [{t}]\n\n{c}\n```\n\n" for t, c in cells)
    (small / "book/one.md").write_text(f"{HEADER}# Old\n\n## Exercises\n\nSet x.\n\n{code}")
    assert main(["course", "course"]) == 0
    cells = nbformat.read("course/students/01-one.ipynb", 4).cells
    assert [cell.source for cell in cells[-2:]] == ["# Your answer\nx = ...\n", "assert x == 2"]


@pytest.mark.parametrize("page", ["appendix/api", "appendix/commands", "course/extending"])
def test_the_manuals_python_runs(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    text = (ROOT / f"book/{page}.md").read_text("utf-8")
    for code in re.findall(r"(?s)```python\n(.*?)```", text):
        exec(code, {})
    assert capsys.readouterr().out


def test_binder_and_colab_wait_for_an_address(tmp_path):
    def links(url):
        (tmp_path / "_config.yml").write_text(f"repository: {{url: '{url}'}}")
        return re.findall(r'href="(.*?)"', launch_links("a/b", repository(tmp_path), "{}"))

    assert links("") == ["data:application/x-ipynb+json;base64,e30="]
    assert links("https://github.com/owner/name.git")[1:] == [
        "https://mybinder.org/v2/gh/owner/name/notebooks?labpath=a-b.ipynb",
        "https://colab.research.google.com/github/owner/name/blob/notebooks/a-b.ipynb",
    ]
    with pytest.raises(BuildError, match="must be like"):
        links("name")


@pytest.mark.usefixtures("activated")
def test_the_steps_for_a_new_chapter_work_to_the_letter(tmp_path, monkeypatch):
    assert main(["init", str(tmp_path / "copy")]) == 0
    monkeypatch.chdir(tmp_path / "copy")
    steps = Path("book/course/extending.md").read_text("utf-8").split("## A chapter for")[1]
    for kind, block in re.findall(r"(?s)```(sh|yaml|text)\n(.*?)```", steps):
        if kind == "sh":
            subprocess.run(["sh", "-ec", block], check=True)
        else:
            target = Path("_toc.yml" if kind == "yaml" else "data/claims/mine.csv")
            assert f"`{target.as_posix()}`" in steps
            with target.open("a", encoding="utf-8") as file:
                file.write(block)
    page = Path("_build/html/book/mine/lynx.html").read_text("utf-8")
    assert "verdict reproduced" in page and "fails, as it should" in page
    (task,) = lesson_of(Path(), chapters(Path())[-1]).tasks
    task.exercise.check(task.exercise.solution)
