"""Compile inner loops with numba, and keep the machine code between runs.

numba notices an edit to a function's own file, but not to a file whose functions or constants it
uses. So the cache is a folder named after all the library's sources, and no edit or upgrade leaves
stale code in use. It lies outside the package, which may be read-only and may be uninstalled.

With ``NUMBA_DISABLE_JIT=1`` nothing is compiled, and every loop can be stepped through.
"""

import atexit
import hashlib
import math
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core.caching import FunctionCache
from numba.extending import overload, register_jitable

from stochpop.core.files import PACKAGE

Function = TypeVar("Function", bound=Callable[..., Any])

# Divide by zero as NumPy does, and round every operation as Python does.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
KEPT_FOR = 30 * 24 * 3600  # seconds that another version's code may lie unused
PATIENCE = 8.0  # seconds of plain Python, after which it is better to compile
SMALL_CALL = 2000  # numbers in its arguments: one call with more could outlast that by itself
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


class _Cache(FunctionCache):
    """A cache that can only save time. Code that cannot be read from it is compiled afresh."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # saving reads the index, which may be damaged and unwritable
            super().save_overload(sig, data)


def _cache_of(function: Function) -> _Cache | None:
    if (folder := cache_folder()) is None:
        return None
    usual, _settings.CACHE_DIR = _settings.CACHE_DIR, str(folder)
    try:
        kept = _Cache(function)
    except RuntimeError:  # numba's word for finding nowhere to write
        return None
    finally:
        _settings.CACHE_DIR = usual
    return kept if Path(kept.cache_path).is_relative_to(folder) else None  # not its own choice


def _plain(function: Function) -> Function:
    """The function as Python runs it, but as silent about overflow as machine code is."""
    return cast(Function, np.errstate(all="ignore")(function))


def compiled(function: Function, long: bool = True) -> Function:
    """Compile a function at Python's first call to it. A `long` one lets other threads run."""
    if _settings.DISABLE_JIT:
        return _plain(function)
    machine_code = numba.njit(nogil=long, **OPTIONS)(function)
    if kept := _cache_of(function):
        machine_code._cache = kept
    return cast(Function, machine_code)


# For one that ends in microseconds. Taking the interpreter's lock back would take far longer.
compiled_brief = partial(compiled, long=False)


def _size(arguments: Any) -> int:
    return sum(map(_size, arguments)) if isinstance(arguments, tuple) else np.size(arguments)


class _Patience:
    """The seconds that plain Python has taken. A file keeps the total from run to run."""

    def __init__(self) -> None:
        self.path, self.spent = (cache_folder() or Path(os.devnull)) / "seconds", 0.0
        with suppress(OSError, ValueError):
            self.spent = float(self.path.read_text())
        atexit.register(self.save, self.spent)

    def save(self, before: float) -> None:
        if self.spent > before:
            with suppress(OSError):
                self.path.write_text(str(self.spent))


_patience = _Patience()


def expect_long_work() -> None:
    """Tell the processes that start after this to compile at once, and not to try plain Python."""
    _patience.spent = 2 * PATIENCE
    _patience.save(before=0)


def compiled_when_busy(function: Function) -> Function:
    """Like `compiled`, but small jobs run as plain Python until they have cost what compiling does.

    The two give the same bits, if the function takes `exp`, `log` and `expm1` from this module
    wherever they might overflow, and calls nothing that is `fused`.
    """
    machine_code, plain = compiled(function), _plain(function)

    @wraps(function)
    def run(*arguments: Any) -> Any:
        if _patience.spent > PATIENCE or _size(arguments) > SMALL_CALL:
            return machine_code(*arguments)
        began = time.thread_time()
        result = plain(*arguments)
        _patience.spent += time.thread_time() - began
        return result

    return cast(Function, run)


def inner(function: Function) -> Function:
    """Let compiled code call `function`, which stays plain Python to everyone else.

    It cannot make new arrays. In return it counts no references to them, and needs no bridge to
    Python, so it compiles and runs much faster.
    """
    return cast(Function, register_jitable(_nrt=False, **OPTIONS)(function))


def allocating(function: Function) -> Function:
    """Like `inner`, for a function that makes new arrays."""
    return cast(Function, register_jitable(**OPTIONS)(function))


def fused(function: Function) -> Function:
    """Like `inner`, but a product and a sum may be one instruction, which rounds only once."""
    options = OPTIONS | {"fastmath": {"contract"}}
    return cast(Function, register_jitable(_nrt=False, **options)(function))


def _as_in_c(exact: Callable[[float], float], of_arrays: Callable[[Any], Any]) -> Any:
    """A function of `math` that gives an infinity or NaN where Python would raise an error."""

    def function(x: Any) -> Any:
        try:
            return of_arrays(x) if isinstance(x, np.ndarray) else np.float64(exact(x))
        except (OverflowError, ValueError):
            return of_arrays(x)

    options: Any = OPTIONS | {"_nrt": False}

    @overload(function, jit_options=options, strict=False)
    def in_machine_code(x: Any) -> Any:
        return lambda x: exact(x)

    return function


exp = _as_in_c(math.exp, np.exp)
expm1 = _as_in_c(math.expm1, np.expm1)
log = _as_in_c(math.log, np.log)
