"""What the papers print, and the rules that turn our value into a verdict."""

import csv
import io
import math
from dataclasses import MISSING, asdict, dataclass, fields
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Any

from stochpop.core.errors import BuildError

FORMAT = 1  # of the objects in claims.json
# Each word that a reader sees, and the plainer `verdict` that claims.json has for it.
PLAIN_VERDICT = {
    "reproduced": "reproduced",
    "consistent": "reproduced",
    "differs": "differs",
    "not confirmed": "differs",
    "inconclusive": "differs",
    "untestable": "untestable",
}
ALLOWED = {
    "kind": ("printed", "exact", "simulated", "finding"),
    "basis": ("original-data", "simulation", "theory", "stand-in-data"),
    "expected": tuple(PLAIN_VERDICT),
    "tier": ("headline", "detail"),
    "method": ("stated", "assumed", ""),
    "after_results": ("yes", ""),
}


@dataclass(frozen=True)
class Claim:
    """One row of a file in ``data/claims``."""

    id: str
    paper: str
    chapter: str
    exhibit: str  # the label of the figure, table or section that shows it
    where: str
    what: str
    published: str
    kind: str
    paper_replicates: str  # for a simulated number
    basis: str
    expected: str
    # A file from release 0.1.0 has none of these.
    tier: str = "detail"
    counts_as: str = ""  # "arithmetic", or the id of the claim that this repeats or follows from
    rule: str = ""  # for a finding: how it is judged, in words
    # A file from release 0.2.0 has none of these, and keeps the standard that its book explains.
    method: str = ""  # "stated" by the author, or "assumed" by us
    opposite: str = ""  # for a finding: the contrary claim, in words
    after_results: str = ""  # "yes" if the rule or its measure was chosen after seeing results

    def label(self, verdict: str) -> str:
        """The word that a reader sees, which says how much an agreement or its lack can mean."""
        second_hand = self.basis == "stand-in-data" or self.method == "assumed"
        if verdict == "reproduced" and second_hand:
            return "consistent"
        if verdict == "differs" and self.method:
            if second_hand:
                return "inconclusive"
            if self.kind == "finding" and self.basis == "simulation":
                return "not confirmed"
        return verdict.replace("-", " ")

    def agrees(self, value: float, se: float | None, replicates: int | None) -> bool:
        published = float(self.published)
        if self.kind == "exact":
            return value == published
        if self.kind == "printed":  # rounded as printed, give or take one in the last digit
            digit = 10.0 ** int(Decimal(self.published).as_tuple().exponent)
            return abs(value - published) < 1.5 * digit
        if se is None or replicates is None:
            raise ValueError(f"{self.id} is simulated: give its se and replicates")
        # The paper's replicates scatter like ours, so its error follows from their number.
        error = se * math.sqrt(1 + replicates / int(self.paper_replicates))
        return abs(value - published) <= 3 * error

    def outcome(self, verdict: str, computed: Any, se: float | None = None) -> dict[str, Any]:
        """The object that stands for this claim in claims.json."""
        published = self.published if self.kind == "finding" else float(self.published)
        known = {"published": published, "printed_as": self.published}
        ours = {"computed": computed, "standard_error": se, "verdict": verdict}
        words = {"expected": PLAIN_VERDICT[self.expected], "label": self.label(verdict)}
        return {"format": FORMAT} | asdict(self) | known | ours | words


def load_claims(root: Path) -> dict[str, Claim]:
    paths = sorted((root / "data" / "claims").glob("*.csv"))
    return _parsed(tuple((path.name, path.read_bytes()) for path in paths))


@lru_cache(1)  # a chapter asks for every claim that it records
def _parsed(files: tuple[tuple[str, bytes], ...]) -> dict[str, Claim]:
    claims: dict[str, Claim] = {}
    columns = [field.name for field in fields(Claim)]
    optional = {field.name: field.default for field in fields(Claim) if field.default != MISSING}
    for name, content in files:
        with io.StringIO(content.decode("utf-8-sig"), newline="") as file:
            reader = csv.DictReader(file)
            for given in reader:
                place, row = f"{name}, row {reader.line_num}", optional | given
                if set(row) != set(columns) or None in row.values():
                    raise BuildError(f"{place}: the columns must be {', '.join(columns)}")
                if problem := _fault(row, claims):
                    raise BuildError(f"{place}: {problem}")
                claims[row["id"]] = Claim(**row)
    for claim in claims.values():
        if problem := _miscounted(claim, claims):
            raise BuildError(f"data/claims: {claim.id} {problem}")
    return claims


def _miscounted(claim: Claim, claims: dict[str, Claim]) -> str:
    """No disagreement can be hidden behind a claim with a better verdict."""
    if claim.counts_as in ("", "arithmetic"):
        return ""
    other = claims.get(claim.counts_as)
    if other is None or other.counts_as not in ("", "arithmetic"):
        return f"counts as {claim.counts_as!r}, which is not a claim in its own right"
    if PLAIN_VERDICT[claim.expected] not in (PLAIN_VERDICT[other.expected], "reproduced"):
        return f"cannot count as {other.id}, whose expected verdict is another"
    return ""


def _fault(row: dict[str, str], earlier: dict[str, Claim]) -> str:
    for column, allowed in ALLOWED.items():
        if row[column] not in allowed:
            return f"{column} is {row[column]!r}, not one of {', '.join(allowed)}"
    if row["id"] in earlier:
        return f"the id {row['id']} is used twice"
    if row["kind"] == "simulated" and not row["paper_replicates"].isdigit():
        return "a simulated number needs paper_replicates"
    if row["kind"] != "finding":
        try:
            float(row["published"])
        except ValueError:
            return f"published is {row['published']!r}, not a number"
    if row["method"]:
        word = Claim(**row).label(PLAIN_VERDICT[row["expected"]])
        if word != row["expected"]:
            return f"expected is {row['expected']!r}, which for this kind of claim is {word!r}"
        testable_finding = row["kind"] == "finding" and word != "untestable"
        if testable_finding and not (row["rule"] and row["opposite"]):
            return "a finding needs its rule and its opposite"
    return ""


def changed_verdicts(claims: dict[str, Claim], outcomes: dict[str, dict[str, Any]]) -> list[Claim]:
    """The claims that were rerun, and did not get the verdict that their file expects."""
    return [
        claim
        for key, claim in claims.items()
        if key in outcomes
        and outcomes[key]["verdict"] not in (PLAIN_VERDICT[claim.expected], "not-rerun")
    ]


def _weakness(claim: Claim, outcome: dict[str, Any]) -> str:
    """Why the verdict on a finding cannot be taken as it stands, if it cannot."""
    if outcome["verdict"] in ("untestable", "not-rerun"):
        return ""
    for control in outcome.get("controls", []):
        if control["holds"]:
            return f"its rule passes a control ({control['what']})"
    if claim.opposite and "opposite_holds" not in outcome:
        return "its opposite was not tried: give finding() the argument `opposite`"
    if outcome["verdict"] == "reproduced" and outcome.get("opposite_holds"):
        return f"its rule passes its opposite too ({claim.opposite})"
    if outcome["label"] == "not confirmed" and "chance" not in outcome:
        return "it is not confirmed: give finding() the argument `chance`"
    return ""


def surprises(claims: dict[str, Claim], outcomes: dict[str, dict[str, Any]]) -> list[str]:
    """A line for each claim that was left unrecorded, has another verdict, or proves nothing."""
    lines, changed = [], changed_verdicts(claims, outcomes)
    for claim in claims.values():
        outcome = outcomes.get(claim.id)
        if outcome is None:
            lines.append(f"{claim.id}: {claim.chapter} did not record it")
        elif claim in changed:
            lines.append(
                f"{claim.id} ({claim.where}): expected {claim.expected}, got {outcome['label']}; "
                f"published {claim.published}, computed {outcome['computed']}"
            )
        elif weakness := _weakness(claim, outcome):
            lines.append(f"{claim.id}: {weakness}")
    return lines
