"""Is any verdict the luck of one seed?"""

import os
from collections.abc import Iterable
from pathlib import Path

from stochpop.building.chapters import chapters, select
from stochpop.building.execution import Runner, last_run
from stochpop.compendium import disagreements, load_claims, records, surprises


def verdicts_over_seeds(root: Path, only: list[str], seeds: Iterable[int]) -> list[str]:
    """A line for each seed and claim with an unexpected verdict, or a control that passes.

    A verdict that rests on a stored table is the same for every seed. So each seed's own simulation
    must also agree with that table, in every column that has a Monte Carlo error.
    """
    chosen = select(chapters(root), only)
    names = {chapter.name for chapter in chosen}
    claims = {key: claim for key, claim in load_claims(root).items() if claim.chapter in names}
    chosen = [c for c in chosen if any(claim.chapter == c.name for claim in claims.values())]
    faults = []
    for seed in seeds:
        runner = Runner(root, {chapter.name: {"seed": seed} for chapter in chosen})
        runner.run_all(chosen, min(os.cpu_count() or 1, 4))
        runs = [last_run(root, chapter) for chapter in chosen]
        found = [r["outcome"] for run in runs for r in records(run, "claim")]
        outcomes = {outcome["id"]: outcome for outcome in found}
        lines = surprises(claims, outcomes)
        for result in (r for run in runs for r in records(run, "result")):
            columns = result["csv"].splitlines()[0].split(",")
            simulated = [column for column in result["check"] if f"{column}_se" in columns]
            if simulated:
                lines += disagreements(root, result | {"check": simulated})
        faults += [f"seed {seed}: {line}" for line in lines]
    return faults
