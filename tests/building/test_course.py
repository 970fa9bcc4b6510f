"""The course's notebooks, run as a student and as an instructor would run them."""

import re
from pathlib import Path

import nbformat
import pytest

from stochpop.building.chapters import chapters
from stochpop.building.notebooks import file_name, launch_links, repository
from stochpop.cli import main
from stochpop.core.errors import BuildError

ROOT = Path(__file__).resolve().parents[2]
LESSONS = [chapter.name for chapter in chapters(ROOT) if chapter.name != "course/explore"]


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    assert main(["course", str(folder)]) == 0
    return folder


@pytest.mark.parametrize("lesson", LESSONS)
def test_checks_pass_on_the_solutions_and_fail_on_the_blanks(course, lesson, monkeypatch):
    monkeypatch.delenv("STOCHPOP_ARCHIVES", raising=False)
    monkeypatch.setenv("STOCHPOP_CACHE", str(course / "no-cache"))
    for who in ("instructor", "students"):
        monkeypatch.chdir(course / who)
        (path,) = Path().glob(f"??-{file_name(lesson)}")
        cells, names, checks = nbformat.read(path, 4).cells, {}, 0
        assert "What this chapter teaches" in cells[0].source
        for cell in cells:
            if cell.cell_type == "markdown":
                assert not re.search(r"\{glue|\{cite|:::|\.md\)", cell.source)
            elif who == "students" and "self-check" in cell.metadata.tags:
                with pytest.raises((AssertionError, TypeError, AttributeError, ValueError)):
                    exec(cell.source, names)
                checks += 1
            else:
                assert who == "instructor" or "solution" not in cell.metadata.tags
                exec(cell.source, names)
    assert checks >= 3


@pytest.mark.parametrize("page", ["appendix/commands", "course/extending"])
def test_the_manuals_python_runs(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    text = (ROOT / f"book/{page}.md").read_text("utf-8")
    for code in re.findall(r"(?s)```python\n(.*?)```", text):
        exec(code, {})
    assert capsys.readouterr().out


def test_binder_and_colab_wait_for_an_address(tmp_path):
    def links(url):
        (tmp_path / "_config.yml").write_text(f"repository: {{url: '{url}'}}")
        return re.findall(r'href="(.*?)"', launch_links("a/b", repository(tmp_path)))

    assert links("") == ["../../notebooks/a-b.ipynb"]
    assert links("https://github.com/owner/name.git")[1:] == [
        "https://mybinder.org/v2/gh/owner/name/notebooks?labpath=a-b.ipynb",
        "https://colab.research.google.com/github/owner/name/blob/notebooks/a-b.ipynb",
    ]
    with pytest.raises(BuildError, match="must be like"):
        links("name")
