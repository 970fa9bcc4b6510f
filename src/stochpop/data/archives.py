"""Third-party files: found in a local folder or the cache, or downloaded, and always verified."""

import hashlib
import os
import tomllib
import warnings
from pathlib import Path
from urllib.parse import quote

from stochpop.core.errors import InputError
from stochpop.core.files import active_root

ADDRESS = "https://raw.githubusercontent.com/{repository}/{commit}/{path}"
TIMEOUT = 4  # seconds to wait for an answer

_unreachable: set[str] = set()  # hosts not worth waiting for again in this process


class ArchiveError(InputError):
    """An archive is missing or damaged. The message says what to do."""


def _source(name: str) -> tuple[str, str]:
    listed = tomllib.loads((active_root() / "data" / "archives.toml").read_text(encoding="utf-8"))
    if name not in listed:
        raise InputError(f"data/archives.toml does not list {name}")
    entry = listed[name]
    return ADDRESS.format(**entry | {"path": quote(entry["path"])}), entry["sha256"]


def _intact(path: Path, checksum: str) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == checksum


def fetch(name: str) -> Path:
    """The path of a verified copy of an archive in ``data/archives.toml``."""
    with warnings.catch_warnings():  # in a notebook, it complains of an unused progress bar
        warnings.filterwarnings("ignore", "IProgress")
        import pooch

    address, checksum = _source(name)
    if (folder := os.environ.get("STOCHPOP_ARCHIVES")) and (local := Path(folder, name)).exists():
        if not _intact(local, checksum):
            raise ArchiveError(
                f"{local} is damaged (wrong checksum): delete it, or replace it from {address}"
            )
        return local
    cached = Path(os.environ.get("STOCHPOP_CACHE") or pooch.os_cache("stochpop"), name)
    if _intact(cached, checksum):
        return cached

    host = address.split("/")[2]
    if os.environ.get("STOCHPOP_OFFLINE", "0") not in ("", "0"):
        cause = "STOCHPOP_OFFLINE forbids downloads"
    elif host in _unreachable:
        cause = f"{host} did not answer"
    else:
        import requests

        pooch.get_logger().setLevel("WARNING")
        try:  # pooch downloads beside the target, and moves only a verified file into place
            download = pooch.HTTPDownloader(timeout=TIMEOUT)
            return Path(pooch.retrieve(address, checksum, name, cached.parent, downloader=download))
        except (requests.ConnectionError, requests.Timeout):
            _unreachable.add(host)
            cause = f"{host} did not answer"
        except OSError as error:
            cause = f"the download failed ({type(error).__name__})"
        except ValueError:
            cause = "the download had the wrong checksum and was thrown away"
    state = "is damaged in the cache" if cached.exists() else "is not here"
    raise ArchiveError(
        f"{name} {state}, and {cause}: try again online, or save {address} as {name} in a folder "
        "and set STOCHPOP_ARCHIVES to it"
    )


def why_missing(name: str) -> str:
    """Why an archive cannot be had; empty if it can."""
    try:
        fetch(name)
    except ArchiveError as error:
        return str(error)
    return ""
