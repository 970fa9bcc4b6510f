"""The cache of compiled code, tried on a small copy of the package that each test installs."""

import os
import shutil
import subprocess
import sys

import pytest

from stochpop.core.files import PACKAGE

CALLER = """
from stochpop.callee import value
from stochpop.core.compiled import compiled

@compiled
def answer():
    return value()
"""
CALLEE = "from stochpop.core.compiled import inner\n\n@inner\ndef value():\n    return {}\n"
ASK = "from stochpop.caller import answer as a; print(a(), sum(a.stats.cache_hits.values()))"


@pytest.fixture
def site(tmp_path):
    package = tmp_path / "site/stochpop"
    shutil.copytree(
        PACKAGE / "core", package / "core", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    (package / "callee.py").write_text(CALLEE.format(1))
    return package


def ask(site, home, code=ASK, **settings):
    """(the answer, whether it came from the cache), in a new process."""
    usual = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
    own = {"PYTHONPATH": site.parent, "HOME": home, "PYTHONDONTWRITEBYTECODE": 1} | settings
    environment = usual | {name: str(value) for name, value in own.items()}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return tuple(map(int, done.stdout.split()))


def read_only(site):
    """A file where a folder is needed stops even the superuser."""
    (site / "__pycache__").touch()
    return site / "__pycache__" / "home"


def test_an_edited_callee_is_never_served_stale_from_a_read_only_package(site, tmp_path):
    read_only(site)
    assert [ask(site, tmp_path / "home") for _ in range(2)] == [(1, 0), (1, 1)]
    (site / "callee.py").write_text(CALLEE.format(2))
    assert ask(site, tmp_path / "home") == (2, 0)


def test_numba_cache_dir_is_used_and_the_package_gains_no_file(site, tmp_path):
    installed, chosen = set(site.rglob("*")), tmp_path / "chosen"
    assert ask(site, tmp_path / "home", NUMBA_CACHE_DIR=chosen) == (1, 0)
    assert list(chosen.rglob("*.nbc")) and not (tmp_path / "home").exists()
    assert ask(site, tmp_path / "home") == (1, 0)
    assert set(site.rglob("*")) == installed  # so uninstalling it leaves nothing to import


def test_it_works_with_nowhere_to_write(site):
    nowhere = read_only(site)
    assert [ask(site, nowhere, NUMBA_CACHE_DIR=nowhere) for _ in range(2)] == [(1, 0), (1, 0)]


def test_numba_is_not_left_to_choose_a_place(site, tmp_path):
    """In a shared cache, the folder inside ours may be someone else's."""
    ask(site, tmp_path / "home")
    (inside,) = {path.parent for path in (tmp_path / "home").rglob("*.nbc")}
    shutil.rmtree(inside)
    inside.touch()
    assert ask(site, tmp_path / "home") == (1, 0) and not list(tmp_path.rglob("*.nbc"))


def test_only_our_own_unused_folders_are_forgotten(site, tmp_path):
    names = [f"stochpop-{'a' * 16}", f"stochpop-{'b' * 16}", "stochpop-notes"]
    old, recent, theirs = (tmp_path / "chosen" / name for name in names)
    for folder in (old, recent, theirs):
        folder.mkdir(parents=True)
        os.utime(folder, None if folder == recent else (0, 0))
    ask(site, tmp_path / "home", NUMBA_CACHE_DIR=tmp_path / "chosen")
    assert [folder.exists() for folder in (old, recent, theirs)] == [False, True, True]
