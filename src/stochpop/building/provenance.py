"""What a run depended on: enough to tell when it is stale, and to say what produced a result."""

import hashlib
import json
import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import stochpop
from stochpop.building.chapters import Chapter
from stochpop.compendium import read_result, records
from stochpop.core.sources import source_digest

PACKAGES = ("numpy", "scipy", "pandas", "numba", "statsmodels", "matplotlib", "seaborn")


def digest(paths: Iterable[Path]) -> str:
    total = hashlib.sha256()
    for path in sorted(paths):
        if path.is_file():
            total.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return total.hexdigest()[:16]


@cache
def software() -> dict[str, str]:
    ours = {"stochpop": stochpop.__version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in PACKAGES}


def modules_used(notebook: Any) -> list[str]:
    """The library's files that an executed chapter imported."""
    return [name for item in records(notebook, "modules") for name in item["names"]]


def fingerprint(root: Path, chapter: Chapter, changed: dict[str, Any]) -> str:
    """Changes with the chapter, the packages, the data, a parameter or a file that one names."""
    named = [Path(value) for name, value in changed.items() if name.endswith("_file")]
    data = (path for path in (root / "data").rglob("*") if path.suffix != ".md")
    files = digest([chapter.path, *named, *data])
    return hashlib.sha256(json.dumps([software(), files, repr(changed)]).encode()).hexdigest()


def stored_by(root: Path, name: str) -> str:
    """The release of stochpop that stored a table in ``results/``."""
    about = read_result(root, name)[1]
    return str(about.get("software", {}).get("stochpop", stochpop.__version__))


def stored_by_other_code(root: Path, notebook: Any, library: dict[str, bytes]) -> bool:
    """Whether code that made this chapter's tables in ``results/`` has since been edited."""
    names = [item["name"] for item in records(notebook, "result")]
    kept = (read_result(root, n)[1] for n in names if (root / "results" / f"{n}.csv").exists())
    return any(
        about["software"]["source"] != source_digest(about["modules"].split(), library)
        for about in kept
        if "modules" in about
    )
