"""How a running chapter talks to the build: by outputs that stay in its notebook.

An executed notebook is therefore all that a chapter leaves behind, and is whole or absent.
"""

import os
from typing import Any

MIME = "application/x-stochpop-record+json"
BUILDING = "STOCHPOP_BUILDING"  # set in the environment of the kernels that the build starts


def building() -> bool:
    return BUILDING in os.environ


def output(bundle: dict[str, Any], metadata: dict[str, Any] | None = None) -> None:
    from IPython.display import display

    display(bundle, raw=True, metadata=metadata or {})


def record(topic: str, **content: Any) -> None:
    if building():
        output({MIME: {"topic": topic, **content}})


def records(notebook: Any, topic: str) -> list[dict[str, Any]]:
    """What an executed notebook recorded on a topic."""
    outputs = (out for cell in notebook.cells for out in cell.get("outputs", []))
    found = (out["data"][MIME] for out in outputs if MIME in out.get("data", {}))
    return [item for item in found if item["topic"] == topic]
