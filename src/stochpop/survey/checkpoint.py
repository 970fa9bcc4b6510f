"""A survey's progress on disk: a line of JSON for the settings, then one for each series.

Lines are only ever appended. A kill can leave half of one, which is passed over and redone.
"""

import json
import os
from pathlib import Path
from typing import Any

from stochpop.core.errors import InputError
from stochpop.core.files import write_whole

KIND, FORMAT = "stochpop survey checkpoint", 1


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        content = json.loads(line)
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}


class Checkpoint:
    """Rows by key. With no path, they are kept in memory only."""

    def __init__(self, path: Path | None, settings: dict[str, Any]) -> None:
        self.path = path
        self.rows: dict[str, dict[str, Any]] = {}
        try:
            if path is not None and path.exists():
                self._load(path, settings)
            elif path is not None:
                write_whole(
                    path, json.dumps({"kind": KIND, "format": FORMAT, "settings": settings})
                )
        except OSError as error:
            raise InputError(f"cannot use the checkpoint {path}: {error.strerror}") from None

    def _load(self, path: Path, settings: dict[str, Any]) -> None:
        header, *entries = map(_parsed, path.read_bytes().split(b"\n"))
        if header.get("kind") != KIND:
            raise InputError(f"{path} is not a survey checkpoint: name another file")
        if header["format"] != FORMAT:
            raise InputError(f"{path} has format {header['format']}: upgrade stochpop to read it")
        if header["settings"] != settings:
            earlier = ", ".join(f"{name} {value}" for name, value in header["settings"].items())
            raise InputError(f"{path} was made with {earlier}: use those, or name another file")
        self.rows = {
            entry["key"]: entry["row"] for entry in entries if {"key", "row"} <= set(entry)
        }

    def add(self, key: str, row: dict[str, Any]) -> None:
        self.rows[key] = row
        if self.path is None:
            return
        try:
            with self.path.open("ab") as file:  # the newline comes first, to close any half line
                file.write(b"\n" + json.dumps({"key": key, "row": row}).encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"cannot write the checkpoint {self.path}: {error.strerror}") from None
