"""Compile inner loops with numba, and keep the machine code between runs.

numba notices an edit to a function's own file, but not to a file whose functions or constants it
uses. So the cache is a folder named after all the library's sources, and no edit or upgrade leaves
stale code in use. It lies outside the package, which may be read-only and may be uninstalled.
"""

import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.extending import register_jitable

from stochpop.core.files import PACKAGE

Function = TypeVar("Function", bound=Callable[..., Any])

# Divide by zero as NumPy does, and let a product and a sum be one instruction.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
KEPT_FOR = 30 * 24 * 3600  # seconds that another version's code may lie unused
_settings: Any = numba.config


def _forget_unused(folder: Path) -> None:
    with suppress(OSError):  # in a shared cache, the folders may be someone else's
        os.utime(folder)
        for other in folder.parent.glob("stochpop-" + "[0-9a-f]" * 16):
            if other.stat().st_mtime < time.time() - KEPT_FOR:
                shutil.rmtree(other)


@cache
def cache_folder() -> Path | None:
    """Below ``NUMBA_CACHE_DIR``, or else the user's cache. None if neither can be written."""
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    usual = platformdirs.user_cache_path("stochpop", appauthor=False) / "compiled"
    for place in filter(None, [_settings.CACHE_DIR, usual]):
        folder = Path(place, f"stochpop-{digest.hexdigest()[:16]}").absolute()
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder, buffering=0) as trial:
                trial.write(b"room")  # a full disk still takes an empty file
            _forget_unused(folder)
            return folder
    return None


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, at its first call. It lets other threads run."""
    options: Any = OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
    if folder := cache_folder():
        usual, _settings.CACHE_DIR = _settings.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):  # numba's word for finding nowhere to write
                kept = numba.njit(cache=True, **options)(function)
                if Path(kept.stats.cache_path or "").is_relative_to(folder):  # not its own choice
                    return cast(Function, kept)
        finally:
            _settings.CACHE_DIR = usual
    return cast(Function, numba.njit(**options)(function))


def inner(function: Function) -> Function:
    """Let compiled code call `function`, which stays plain Python to everyone else.

    It cannot make new arrays. In return it counts no references to them, and needs no bridge to
    Python, so it compiles and runs much faster.
    """
    options = OPTIONS | {"no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, register_jitable(**options)(function))


def allocating(function: Function) -> Function:
    """Like `inner`, for a function that makes new arrays."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **OPTIONS)(function))
