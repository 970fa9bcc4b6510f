"""Claims and verdicts, written out as MyST Markdown."""

import math
import re
from collections import Counter
from decimal import Decimal
from typing import Any

Outcome = dict[str, Any]

ORDER = ("differs", "untestable", "not rerun", "consistent", "reproduced")
FOLD_ABOVE = 12  # a longer list of agreeing numbers is folded away


def label(outcome: Outcome) -> str:
    """The verdict as a reader sees it: stand-in data can only be consistent with a paper."""
    if outcome["verdict"] == "reproduced" and outcome["basis"] == "stand-in-data":
        return "consistent"
    return str(outcome["verdict"]).replace("-", " ")


def plain(text: str) -> str:
    """Keep text as text in Markdown."""
    return re.sub(r"([\\`*_{}\[\]<>|$&])", r"\\\1", " ".join(text.split()))


def _number(text: str) -> str:
    return re.sub(r"e(-?)\+?0*(\d+)", r" × 10<sup>\1\2</sup>", text).replace("-", "−")


def _ours(outcome: Outcome) -> str:
    value, se = outcome["computed"], outcome["standard_error"]
    if value is None or isinstance(value, str):
        return plain(value or outcome.get("reason", ""))
    if se:
        decimals = max(0, 1 - math.floor(math.log10(se)))
        return _number(f"{value:.{decimals}f} ± {se:.{decimals}f}")
    if outcome["kind"] == "exact" or "e" in outcome["printed_as"]:
        return _number(f"{value:.4g}")
    return _number(f"{value:.{1 - int(Decimal(outcome['printed_as']).as_tuple().exponent)}f}")


def _table(outcomes: list[Outcome]) -> str:
    lines = [":::{table}", ":class: claims", "", "| Claim | Published | Ours | Verdict |"]
    lines.append("|---|---|---|---|")
    for outcome in outcomes:
        worded = outcome["kind"] == "finding"
        verdict = label(outcome)
        stand_in = outcome["basis"] == "stand-in-data" and verdict != "untestable"
        cells = (
            f"[{plain(outcome['what'])}](#{outcome['exhibit']}) "
            f"<small>{plain(outcome['where'])}</small>",
            (plain if worded else _number)(outcome["printed_as"]),
            _ours(outcome),
            f'<span class="verdict {verdict.replace(" ", "-")}">{verdict}</span>'
            + ("<small>on stand-in data</small>" if stand_in else ""),
        )
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join([*lines, ":::", ""])


def claims_markdown(outcomes: list[Outcome], fold: bool = True) -> str:
    """A table with disagreements first."""
    ranked = sorted(outcomes, key=lambda outcome: ORDER.index(label(outcome)))
    routine = [o for o in ranked if label(o) == "reproduced" and o["kind"] != "finding"]
    if not fold or len(routine) <= FOLD_ABOVE:
        return _table(ranked)
    rest = [outcome for outcome in ranked if outcome not in routine]
    folded = f"::::{{dropdown}} {len(routine)} numbers reproduced\n{_table(routine)}::::\n"
    return f"{_table(rest)}\n{folded}" if rest else folded


def _by_paper(outcomes: list[Outcome]) -> dict[str, list[Outcome]]:
    papers: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        papers.setdefault(outcome["paper"], []).append(outcome)
    return papers


def tally_markdown(outcomes: list[Outcome]) -> str:
    """A row for each paper, and a column for each verdict that occurs."""
    used = {label(outcome) for outcome in outcomes}
    columns = [v for v in ("reproduced", "consistent", *ORDER[:3]) if v in used]
    lines = [f"| Work | Claims | {' | '.join(columns)} |", "|---|" + "--:|" * (len(columns) + 1)]
    for paper, own in _by_paper(outcomes).items():
        counts = Counter(map(label, own))
        cells = [plain(paper), len(own), *(counts[verdict] for verdict in columns)]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines) + "\n"


def scoreboard_markdown(outcomes: list[Outcome]) -> str:
    """Every claim, under its paper."""
    return "\n".join(
        f"## {plain(paper)}\n\n{claims_markdown(own, fold=False)}"
        for paper, own in _by_paper(outcomes).items()
    )
