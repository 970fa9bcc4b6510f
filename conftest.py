"""The examples in the library's docstrings run as tests: offline, and in an empty folder."""

import doctest

import pytest

from stochpop.core.process import run_lightly
from stochpop.data import ArchiveError

collect_ignore = ["src/stochpop/building/handouts"]  # files that a course copies, never imports
run_lightly()


@pytest.fixture(autouse=True)
def offline(request, monkeypatch):
    monkeypatch.setenv("STOCHPOP_OFFLINE", "1")
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    try:
        return (yield)
    except doctest.UnexpectedException as error:
        if isinstance(error.exc_info[1], ArchiveError):
            pytest.skip("this example needs the archives")
        raise
