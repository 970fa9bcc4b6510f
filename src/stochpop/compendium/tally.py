"""The count of verdicts: headline findings first, and nothing counted twice."""

from collections import Counter

from stochpop.compendium.comparisons import Outcome, standing
from stochpop.compendium.scoreboard import DOUBTFUL, by_paper, plain

COLUMNS = ("reproduced", "consistent", *DOUBTFUL)
TITLES = {"headline": "Headline findings", "detail": "Details"}


def _counts(outcomes: list[Outcome], tier: str) -> Counter[str]:
    return Counter(outcome["label"] for outcome in outcomes if standing(outcome) == tier)


def _table(outcomes: list[Outcome], tier: str) -> str:
    """A row for each paper, and a column for each verdict that occurs."""
    used = {outcome["label"] for outcome in outcomes}
    columns = [verdict for verdict in COLUMNS if verdict in used]
    lines = [":::{table}", ":class: tally", "", f"| {TITLES[tier]} | {' | '.join(columns)} |"]
    lines.append("|---|" + "--:|" * len(columns))
    for paper, own in by_paper(outcomes).items():
        cells = [plain(paper), *(str(_counts(own, tier)[verdict]) for verdict in columns)]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join([*lines, ":::", ""])


def tally_markdown(outcomes: list[Outcome], tiers: tuple[str, ...] = tuple(TITLES)) -> str:
    tables = [_table(outcomes, tier) for tier in tiers if _counts(outcomes, tier)]
    counted = [outcome for outcome in outcomes if standing(outcome) in tiers]
    if late := sum(bool(outcome["after_results"]) for outcome in counted):
        tables.append(
            f"Of these {len(counted)}, we chose the rule for {late} after seeing results.\n"
        )
    if "detail" in tiers and (rest := _counts(outcomes, "not counted").total()):
        tables.append(f"Another {rest} are arithmetic or repeats: checked, and not counted.\n")
    return "\n".join(tables)


def tally_line(outcomes: list[Outcome]) -> str:
    """For the build's log."""
    parts = [
        f"{tier} " + ", ".join(f"{n} {verdict}" for verdict, n in counts.most_common())
        for tier in TITLES
        if (counts := _counts(outcomes, tier))
    ]
    return "; ".join(parts) or "none"
