"""Compile inner loops with numba, and keep the machine code between runs."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent


@cache
def _cache_folder(subpackage: Path) -> Path:
    digest = hashlib.sha256()
    for path in sorted({*_PACKAGE.glob("*.py"), *subpackage.glob("*.py")}):
        source = path.read_bytes()
        if b"@compiled" in source:
            digest.update(source)
    return subpackage / "__pycache__" / f"numba-{digest.hexdigest()[:12]}"


def compiled(function: Function) -> Function:
    """Compile `function` at its first call.

    numba notices an edit to the function's own file, but not to a file that it calls. So the
    cache is named after all the compiled sources in reach, and no edit leaves stale code in use.
    """
    usual = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy", nogil=True)(function))
    finally:
        numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]
