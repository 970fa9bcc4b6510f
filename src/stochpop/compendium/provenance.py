"""What a run depended on: enough to tell when it is stale, and to say what produced a result."""

import hashlib
import json
import platform
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

import stochpop
from stochpop.compendium.chapters import Chapter

PACKAGES = ("numpy", "scipy", "pandas", "numba", "statsmodels", "matplotlib", "seaborn")


def digest(paths: Iterable[Path]) -> str:
    total = hashlib.sha256()
    for path in sorted(paths):
        if path.is_file():
            total.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return total.hexdigest()[:16]


def software() -> dict[str, str]:
    """Versions, and a digest of the library's source."""
    ours = {"stochpop": stochpop.__version__, "python": platform.python_version()}
    source = digest(Path(stochpop.__file__).parent.rglob("*.py"))
    return ours | {name: metadata.version(name) for name in PACKAGES} | {"source": source}


def fingerprint(root: Path, chapter: Chapter, changed: dict[str, Any]) -> str:
    """Changes with the chapter, the library, the data, a parameter or a file that one names."""
    named = [Path(value) for name, value in changed.items() if name.endswith("_file")]
    files = digest([chapter.path, *named, *(root / "data").rglob("*")])
    return hashlib.sha256(json.dumps([software(), files, repr(changed)]).encode()).hexdigest()
