"""How a running chapter talks to the build: by outputs that stay in its notebook.

An executed notebook is therefore all that a chapter leaves behind, and is whole or absent.
"""

import os
import sys
from typing import Any

from stochpop.core.sources import loaded

MIME = "application/x-stochpop-record+json"
BUILDING = "STOCHPOP_BUILDING"  # set in the environment of the kernels that the build starts
CHECKING = "checking"  # its value, if the build will compare this run's tables with the stored ones


def building() -> bool:
    return BUILDING in os.environ


def checking() -> bool:
    return os.environ.get(BUILDING) == CHECKING


def output(bundle: dict[str, Any], metadata: dict[str, Any] | None = None) -> None:
    from IPython.display import display

    display(bundle, raw=True, metadata=metadata or {})


def record(topic: str, **content: Any) -> None:
    if building():
        output({MIME: {"topic": topic, **content}})


def record_run() -> None:
    """Every chapter's last cell: the library's files that it used, and its peak memory."""
    record("modules", names=loaded())
    if sys.platform != "win32":
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        record("memory", megabytes=round(peak / (2**20 if sys.platform == "darwin" else 2**10)))


def records(notebook: Any, topic: str) -> list[dict[str, Any]]:
    """What an executed notebook recorded on a topic."""
    outputs = (out for cell in notebook.cells for out in cell.get("outputs", []))
    found = (out["data"][MIME] for out in outputs if MIME in out.get("data", {}))
    return [item for item in found if item["topic"] == topic]
