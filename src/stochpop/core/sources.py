"""Which of the library's code a run used, and whether that code has changed since."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from stochpop.core.files import PACKAGE


def _words(node: Any) -> Iterator[str]:
    """A syntax tree without its docstrings, or the empty fields that differ among Pythons."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.AST):
        yield f"{type(node).__name__}("
        for name, field in ast.iter_fields(node):
            if field is not None and (inside := list(_words(field))):
                yield from (name, *inside)
        yield ")"
    elif isinstance(node, list):
        for item in node:
            yield from _words(item)
    else:
        yield repr(node)


@cache
def meaning(source: bytes) -> str:
    """A digest of code that comments, docstrings and layout do not change."""
    with suppress(SyntaxError):  # whoever imports it will say so
        source = " ".join(_words(ast.parse(source))).encode()
    return hashlib.sha256(source).hexdigest()


def snapshot() -> dict[str, bytes]:
    """The library's files as they are now, by names such as ``noise/search``."""
    return {_name(path): path.read_bytes() for path in PACKAGE.rglob("*.py")}


def _name(path: Path) -> str:
    return path.resolve().relative_to(PACKAGE).with_suffix("").as_posix()


def loaded() -> list[str]:
    """The names of those that this process has imported."""
    ours = (
        module for name, module in list(sys.modules.items()) if name.split(".")[0] == "stochpop"
    )
    return sorted(_name(Path(module.__file__)) for module in ours if module.__file__)


def source_digest(names: Iterable[str], files: dict[str, bytes]) -> str:
    listed = " ".join(f"{name} {meaning(files.get(name, b''))}" for name in names)
    return hashlib.sha256(listed.encode()).hexdigest()[:16]
