"""Record, from inside a chapter, what we found for each claim."""

import math
from typing import Any

import pandas as pd

from stochpop.compendium.claims import Claim, load_claims
from stochpop.compendium.comparisons import laid_out, listed
from stochpop.compendium.exhibits import show_html_table
from stochpop.compendium.messages import output, record
from stochpop.compendium.scoreboard import claims_markdown
from stochpop.core.files import active_root

_recorded: dict[str, dict[str, Any]] = {}  # in this kernel


def _look_up(claim_id: str) -> Claim:
    claims = load_claims(active_root())
    if claim_id not in claims:
        raise ValueError(f"no claim in data/claims has the id {claim_id!r}")
    return claims[claim_id]


def published(claim_id: str) -> Any:
    """The number that the paper prints, or the wording of a finding."""
    known = _look_up(claim_id)
    return known.published if known.kind == "finding" else float(known.published)


def _record(outcome: dict[str, Any]) -> None:
    _recorded[outcome["id"]] = outcome
    record("claim", outcome=outcome)


def _verdict(agrees: bool, rerun: bool) -> str:
    return "not-rerun" if not rerun else "reproduced" if agrees else "differs"


def claim(
    claim_id: str,
    value: float,
    *,
    se: float | None = None,
    replicates: int | None = None,
    rerun: bool = True,
) -> None:
    """Record our value of a published number. A simulated one needs `se` and `replicates`.

    Pass ``rerun=False`` when the value was stored, or this run was too small to judge it.
    """
    known, value = _look_up(claim_id), float(value)
    if known.kind == "finding":
        raise ValueError(f"{claim_id} is a worded finding: record it with finding()")
    if not math.isfinite(value):
        raise ValueError(f"the value of {claim_id} is {value}")
    verdict = _verdict(known.agrees(value, se, replicates), rerun)
    _record(known.outcome(verdict, value, None if se is None else float(se)))


def finding(
    claim_id: str,
    holds: bool,
    evidence: str,
    *,
    opposite: bool | None = None,
    chance: float | None = None,
    rerun: bool = True,
) -> None:
    """Record whether a worded finding holds, with the numbers that decide it.

    `opposite` is what the same rule says of the contrary claim, on the same results. The build
    fails if both hold. A simulated finding that does not hold also needs `chance`, the share of
    experiments of the work's own size that would have shown it.
    """
    known = _look_up(claim_id)
    if known.kind != "finding":
        raise ValueError(f"{claim_id} is a number: record it with claim()")
    outcome = known.outcome(_verdict(bool(holds), rerun), evidence)
    if opposite is not None:
        outcome["opposite_holds"] = bool(opposite)
    if chance is not None:
        if not 0 <= chance <= 1:
            raise ValueError(f"the chance of {claim_id} is {chance}, and must be from 0 to 1")
        outcome["chance"] = float(chance)
    _record(outcome)


def control(claim_id: str, holds: bool, what: str) -> None:
    """After `finding`: record its rule's result on `what`, a case in which it ought to fail."""
    if claim_id not in _recorded:
        raise ValueError(f"record {claim_id} with finding() before its control")
    outcome, tried = _recorded[claim_id], {"what": what, "holds": bool(holds)}
    others = [other for other in outcome.get("controls", []) if other["what"] != what]
    _record(outcome | {"control": tried, "controls": [*others, tried]})


def untestable(claim_id: str, reason: str) -> None:
    """Record that the data or the text needed for a claim is not to be had."""
    _record(_look_up(claim_id).outcome("untestable", None) | {"reason": reason})


def show_claims(
    name: str, layout: pd.DataFrame | None = None, formats: str | dict[str, Any] | None = None
) -> None:
    """Show what a work prints beside what we found, where ``{glue:figure} name`` stands.

    By default the table has a row for each claim whose ``exhibit`` is `name`. To follow a printed
    table instead, give its `layout`, with a claim's id in each cell that holds a printed number.
    Any other column is shown as by `show_table`, with `formats`. Record the claims first.
    """
    claims = load_claims(active_root())
    if layout is None:
        columns, ids = [], [key for key, known in claims.items() if known.exhibit == name]
    else:
        columns = [column for column in layout if layout[column].isin(list(claims)).any()]
        ids = [key for column in columns for key in layout[column].dropna()]
    if not ids:
        raise ValueError(f"the exhibit {name!r} has no claim to show")
    if missing := [str(key) for key in ids if key not in _recorded]:
        raise ValueError(f"record {', '.join(missing)} before showing {name}")
    if layout is None:
        show_html_table(name, *listed([_recorded[key] for key in ids]))
    else:
        show_html_table(name, *laid_out(layout, columns, _recorded, formats))


def claims_table() -> None:
    """Show the claims that this chapter has recorded, in the order of ``data/claims``."""
    ours = [_recorded[key] for key in load_claims(active_root()) if key in _recorded]
    output({"text/markdown": claims_markdown(ours)})
