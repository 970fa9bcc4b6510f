"""Which edits rerun a chapter, and in what order chapters start."""

import os
import shutil
import subprocess
import sys

import pytest
from small_book import write_two

from stochpop.building import verdicts_over_seeds
from stochpop.core.files import PACKAGE, meaning

UNRENDERED = """
from stochpop import building, cli
building.pipeline.render = lambda root, source: source
raise SystemExit(cli.main())
"""


def test_only_the_meaning_of_code_counts():
    plain = meaning(b"def f(x):\n    return x + 1\n")
    assert plain == meaning(b'"""Module."""\ndef f(x):  # note\n  """Doc."""\n  return (x+1)')
    edits = ["x + 2", "x - 1", "x + 1.0", "1 + x", "x + None", "x + '1'", "x + True"]
    assert len({plain, *(meaning(f"def f(x):\n    return {e}\n".encode()) for e in edits)}) == 8


def test_an_edit_reruns_only_the_chapters_that_use_it(small, tmp_path_factory):
    library = tmp_path_factory.mktemp("site") / "stochpop"
    shutil.copytree(PACKAGE, library, ignore=shutil.ignore_patterns("__pycache__"))
    own = {"PYTHONPATH": str(library.parent), "NUMBA_CACHE_DIR": str(library.parent)}
    write_two(small, "from stochpop import noise")

    def build(*flags, edits=()):
        for name, line in edits:
            with (library / name).open("a") as file:
                file.write(f"\n{line}\n")
        command = [sys.executable, "-c", UNRENDERED, "build", *flags]
        done = subprocess.run(command, env=os.environ | own, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return [
            line.split()[1] for line in done.stderr.splitlines() if "running" in line
        ], done.stderr

    build("--profile", "full")
    assert build()[0] == ["one"]  # the other has no profile
    harmless = [("cli/arguments.py", "X = 1"), ("compendium/results.py", '"""A docstring."""')]
    ran, said = build(
        edits=[*harmless, ("density/search.py", "X = 1"), ("noise/sites.py", "X = 1")]
    )
    assert ran == ["two"] and "earlier code" not in said
    ran, said = build(edits=[("compendium/results.py", "X = 1")])
    assert len(ran) == 2 and "earlier code: rerun --profile full --only one" in said


@pytest.mark.parametrize(("cost", "lessons"), [(9, ["two", "three"]), (3, ["three", "two"])])
def test_replications_start_first_and_then_the_longest(small, check, cost, lessons):
    (small / "book/three.md").write_text((small / "book/two.md").read_text())
    (small / "_toc.yml").write_text((small / "_toc.yml").read_text() + "- file: book/three\n")
    (small / "results").mkdir()
    (small / "results/costs.csv").write_text(f"chapter,seconds\none,1\ntwo,{cost}\nthree,5\n")
    lines = check("--jobs", 1)[2].splitlines()
    assert [line.split()[1] for line in lines if line.startswith("running")] == ["one", *lessons]


def test_other_seeds_check_the_verdicts_and_the_stored_simulations(small, check):
    chapter = small / "book/one.md"
    text = chapter.read_text().replace("factor = 2", "seed = 1").replace("2 * factor", "4 * seed")
    chapter.write_text(text.replace('"row": [1]', '"row": [1], "value_se": [0.1]'))
    assert check("--profile", "full", "--only", "one")[0] == 0
    verdict, table = verdicts_over_seeds(small, [], [1, 2])
    assert verdict.startswith("seed 2: answer") and table.startswith("seed 2: results/table.csv")
