"""Where the project's files are, and how to write one safely."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stochpop.core.errors import InputError

PACKAGE = Path(__file__).resolve().parents[1]


def shipped_root() -> Path:
    """The compendium that came with this installation: inside the wheel, or the checkout."""
    packaged = PACKAGE / "_shipped"
    return packaged if packaged.is_dir() else PACKAGE.parents[1]


def project_root() -> Path | None:
    """The nearest folder, from the current one upwards, that holds a copy of the compendium."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "_toc.yml").is_file() and (folder / "data" / "claims").is_dir():
            return folder
    return None


def active_root() -> Path:
    """The working copy that we are in, or else the shipped one."""
    return project_root() or shipped_root()


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file completely or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """Give a scratch folder to fill. Its content moves into `folder` only once it is complete."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder: name a new one")
    scratch = folder / ".partial"
    try:
        scratch.mkdir(parents=True)
        yield scratch
        for path in list(scratch.iterdir()):
            path.rename(folder / path.name)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror or error}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
