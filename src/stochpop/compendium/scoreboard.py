"""Claims and verdicts, written out as MyST Markdown."""

import re

from stochpop.compendium.comparisons import (
    Outcome,
    ours,
    printed,
    reasons,
    standing,
    verdict_in_full,
)

DOUBTFUL = ("differs", "not confirmed", "inconclusive", "untestable", "not rerun")
ORDER = (*DOUBTFUL, "consistent", "reproduced")
TIERS = ("headline", "detail", "not counted")
FOLD_ABOVE = 4  # a longer list of agreeing details is folded away


def plain(text: str) -> str:
    """Keep text as text in Markdown."""
    return re.sub(r"([\\`*_{}\[\]<>|$&])", r"\\\1", " ".join(text.split()))


def _table(outcomes: list[Outcome]) -> str:
    lines = [":::{table}", ":class: claims", "", "| Claim | Printed | Ours | Verdict |"]
    lines.append("|---|---|---|---|")
    for outcome in outcomes:
        cells = (
            f"[{plain(outcome['what'])}](#{outcome['exhibit']}) "
            f"<small>{plain(outcome['where'])}</small>",
            printed(outcome, plain),
            ours(outcome, plain) + reasons(outcome, plain),
            verdict_in_full(outcome),
        )
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join([*lines, ":::", ""])


def _ranked(outcomes: list[Outcome]) -> list[Outcome]:
    """Headlines first, and within each tier the disagreements."""
    return sorted(outcomes, key=lambda o: (TIERS.index(standing(o)), ORDER.index(o["label"])))


def claims_markdown(outcomes: list[Outcome]) -> str:
    """A chapter's table: its headlines and its disagreements, with the rest folded away."""
    ranked = _ranked(outcomes)
    rest = [o for o in ranked if standing(o) == "not counted"]
    rest = [o for o in ranked if standing(o) == "detail" and o["label"] not in DOUBTFUL] + rest
    if len(rest) <= FOLD_ABOVE:
        return _table(ranked)
    first = [outcome for outcome in ranked if outcome not in rest]
    title = f"{len(rest)} more: details that agree, arithmetic and repeats"
    return f"{_table(first) if first else ''}\n::::{{dropdown}} {title}\n{_table(rest)}::::\n"


def by_paper(outcomes: list[Outcome]) -> dict[str, list[Outcome]]:
    papers: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        papers.setdefault(outcome["paper"], []).append(outcome)
    return papers


def scoreboard_markdown(outcomes: list[Outcome]) -> str:
    """Every claim, under its paper. ``scoreboard.js`` puts its filters into the empty box."""
    sections = [f"## {plain(p)}\n\n{_table(_ranked(own))}" for p, own in by_paper(outcomes).items()]
    return "\n".join(['<div id="claim-filters"></div>\n', *sections])
