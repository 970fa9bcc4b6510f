"""What a page must tell its reader when the build was not the published one."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import stochpop
from stochpop.compendium import Claim, missing_archives, plain, records


def warning(text: str) -> str:
    return f"\n:::{{warning}}\n{text}\n:::\n"


def _bullets(lines: Iterable[str]) -> str:
    return "\n" + "".join(f"\n- {line}" for line in lines)


def changed_parameters(changed: dict[str, Any], notebooks: Iterable[Any]) -> str:
    shown = [
        f"{name} = {Path(value).name if name.endswith('_file') else value}"
        for name, value in changed.items()
        if name != "profile"
    ]
    if not shown:
        return ""
    but = ""
    if any(records(notebook, "stored") for notebook in notebooks):
        but = ", except those from **stored** tables, which had the default parameters"
    return warning(
        f"Run with changed parameters ({plain(', '.join(shown))}). Numbers, figures and verdicts "
        f"are from this run{but}. The wording around them was written for the default run."
    )


def without_archives(notebook: Any) -> str:
    if not missing_archives(notebook):
        return ""
    return warning(
        "This build did not have the data archives. Results for the archived series are **stored "
        "from the last full run**, their claims are not rerun, and their counts cannot be drawn."
    )


def what_if(changed: list[Claim], outcomes: dict[str, dict[str, Any]]) -> str:
    """`changed` has the claims, among those that the page covers, whose verdicts changed."""
    text = (
        "This is a **what-if build**, in which no verdict is enforced. The wording was written for "
        "the published data and code. Anything marked as stored was made from them too."
    )
    if changed:
        text += " These verdicts changed:" + _bullets(
            f"[{plain(claim.what)}](#{claim.exhibit}): was {claim.expected}, "
            f"now **{outcomes[claim.id]['label']}**"
            for claim in changed
        )
    return warning(text)


def departed_tables(versions: dict[str, str]) -> str:
    """`versions` has the release that stored each table from which this run departs."""
    if not versions:
        return ""
    return warning(
        f"This run, with stochpop {stochpop.__version__}, **departs from these stored tables**. "
        "Anything marked as stored shows their values, and the wording was written for them."
        + _bullets(
            f"`results/{name}.csv`, stored by stochpop {plain(version)}"
            for name, version in versions.items()
        )
    )
