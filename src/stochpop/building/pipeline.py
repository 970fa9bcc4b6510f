"""The whole build: run the chapters, check the claims, render the site."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import stochpop
from stochpop.building import chapters as book
from stochpop.building import generated
from stochpop.building.chapters import Chapter
from stochpop.building.execution import (
    Runner,
    is_current,
    last_run,
    modules_used,
    software,
    stored_by,
    stored_by_other_code,
)
from stochpop.building.site import exhibit_files, render, stage
from stochpop.compendium import (
    Claim,
    changed_verdicts,
    disagreements,
    load_claims,
    missing_archives,
    records,
    scoreboard_markdown,
    surprises,
    tally_line,
    tally_markdown,
    write_result,
)
from stochpop.core.compiled import expect_long_work
from stochpop.core.errors import BuildError
from stochpop.core.files import snapshot, sole_use, write_whole

FEW = 4  # chapters: more will surely need the compiled models


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def _outcomes(claims: dict[str, Claim], current: dict[Chapter, Any], skipped: set[str]) -> dict:
    recorded = {
        r["outcome"]["id"]: r["outcome"] for n in current.values() for r in records(n, "claim")
    }
    for claim in claims.values():
        if claim.chapter in skipped:
            recorded[claim.id] = claim.outcome("not-rerun", None) | {"reason": "chapter not run"}
    return {key: recorded[key] for key in claims if key in recorded}


def _departures(root: Path, notebook: Any, what_if: bool) -> tuple[list[str], dict[str, str]]:
    """Compare a run's tables with the stored ones.

    Returns the faults, and the release that stored each table whose departure is no fault: another
    release may have given other values, and a what-if build expects them.
    """
    faults, excused = [], {}
    for result in records(notebook, "result"):
        if lines := disagreements(root, result):
            version = stored_by(root, result["name"])
            if what_if or version != stochpop.__version__:
                excused[result["name"]] = version
                for line in lines:
                    _say(f"not enforced (stored by stochpop {version}): {line}")
            else:
                faults += lines
    return faults, excused


def _report_what_if(claims: dict[str, Claim], outcomes: dict[str, Any]) -> None:
    """List the verdicts that changed, and then anything else that would have failed the build."""
    changed = changed_verdicts(claims, outcomes)
    _say(f"what if:  {len(changed)} verdict(s) changed, and none is enforced")
    for claim in changed:
        outcome = outcomes[claim.id]
        _say(
            f"  {claim.id} ({claim.where}): was {claim.expected}, now {outcome['label']}; "
            f"published {claim.published}, computed {outcome['computed']}"
        )
    others = {key: claim for key, claim in claims.items() if claim not in changed}
    for fault in surprises(others, outcomes):
        _say(f"not enforced: {fault}")


def _store(root: Path, current: dict[Chapter, Any]) -> None:
    for chapter, notebook in current.items():
        about = {"chapter": chapter.name, "parameters": chapter.defaults() | {"profile": "full"}}
        about |= {name: notebook.metadata.stochpop[name] for name in ("seconds", "software")}
        about["modules"] = " ".join(modules_used(notebook))
        for result in records(notebook, "result"):
            write_result(root, result, about)
        images = exhibit_files(notebook)
        for kept in records(notebook, "kept-figure"):
            write_whole(root / "results" / kept["file"], images[kept["file"]])
    generated.store_costs(root, current)


def prepare(
    root: Path,
    *,
    profile: str = "quick",
    only: list[str] | None = None,
    parameters: dict[str, str] | None = None,
    jobs: int | None = None,
    cache: bool = True,
    what_if: bool = False,
) -> Path:
    """Run and check the compendium in `root`, and return a folder for Jupyter Book to render."""
    every, claims = book.chapters(root), load_claims(root)
    chosen = book.select(every, only or [])
    changed = book.parameters(every, profile, {}) | book.parameters(
        chosen, profile, parameters or {}
    )
    everything = {name: value for own in changed.values() for name, value in own.items()}
    as_published = set(everything) <= {"profile"} and not what_if

    notebooks, library = {chapter: last_run(root, chapter) for chapter in every}, snapshot()

    def up_to_date(chapter: Chapter) -> bool:
        return is_current(root, chapter, changed[chapter.name], notebooks[chapter], library)

    def run(stale: list[Chapter]) -> None:
        ordered = generated.longest_first(root, {chapter: notebooks[chapter] for chapter in stale})
        # The replications go first. Each compiles a different work's models, which lessons reuse.
        replications = {claim.chapter for claim in claims.values()}
        ordered.sort(key=lambda chapter: chapter.name not in replications)
        Runner(root, changed).run_all(ordered, jobs or min(os.cpu_count() or 1, 4))
        notebooks.update({chapter: last_run(root, chapter) for chapter in stale})

    stale = [chapter for chapter in chosen if not (cache and up_to_date(chapter))]
    for chapter in chosen:
        if chapter not in stale:
            _say(f"unchanged {chapter.name}")
    if len(stale) > FEW:
        expect_long_work()
    run(stale)
    current = {c: notebooks[c] for c in every if c in chosen or up_to_date(c)}

    for reason in sorted({why for n in current.values() for why in missing_archives(n)}):
        _say(f"using stored results: {reason}")

    outcomes = _outcomes(claims, current, {c.name for c in every if c not in current})
    place = {chapter.name: i for i, chapter in enumerate(every)}
    verdicts = sorted(outcomes.values(), key=lambda o: place.get(o["chapter"], len(place)))
    write_whole(root / "_build" / "claims.json", json.dumps(verdicts, indent=1) + "\n")
    _say(f"claims:   {tally_line(verdicts)}")
    faults = surprises(claims, outcomes)
    departed: dict[Chapter, dict[str, str]] = {}
    for chapter, notebook in current.items():
        if profile == "quick" and not changed[chapter.name]:
            lines, departed[chapter] = _departures(root, notebook, what_if)
            faults += lines
            if stored_by_other_code(root, notebook, library):
                _say(f"results/ is from earlier code: rerun --profile full --only {chapter.name}")
    if what_if:
        _report_what_if(claims, outcomes)
    elif not as_published:
        for fault in faults:
            _say(f"not enforced, since parameters were changed: {fault}")
    elif faults:
        raise BuildError(
            "the run does not match the record:\n  "
            + "\n  ".join(faults)
            + "\nIf you changed the data or the code on purpose, build with --what-if."
        )

    if as_published and profile == "full":
        _store(root, current)
        if readers := [c for c in chosen if not up_to_date(c)]:  # they showed the old tables
            run(readers)
            again = {chapter: notebooks[chapter] for chapter in readers}
            _store(root, again)
            current |= again

    flipped = changed_verdicts(claims, outcomes)

    def notice(chapter: Chapter) -> str:
        if chapter not in current:
            return generated.warning(
                "This page is from an earlier run, and its claims were not rerun."
            )
        own = [claim for claim in flipped if claim.chapter == chapter.name]
        return (
            (generated.what_if(own, outcomes) if what_if else "")
            + generated.changed_parameters(changed[chapter.name], [current[chapter]])
            + generated.departed_tables(departed.get(chapter, {}))
            + generated.without_archives(current[chapter])
        )

    _say("rendering the site")
    runs = {chapter: (notebooks[chapter], notice(chapter)) for chapter in every}
    unusual = generated.what_if(flipped, outcomes) if what_if else ""
    unusual += generated.changed_parameters(everything, current.values())
    includes = {
        "tally.md": unusual + tally_markdown(verdicts),
        "headlines.md": tally_markdown(verdicts, ("headline",)),
        "scoreboard.md": scoreboard_markdown(verdicts),
        "software.md": generated.software_markdown(software()),
        "costs.md": generated.costs_markdown(root, current, changed),
        "exhibits.md": generated.exhibits_markdown(
            {c: list(exhibit_files(n)) for c, n in current.items()}
        ),
    }
    return stage(root, runs, includes)


def build(root: Path, **options: Any) -> Path:
    """The options are those of `prepare`. Returns the path of the front page."""
    (root / "_build").mkdir(exist_ok=True)
    busy = f"another build is running in {root}: wait for it, or stop it"
    with sole_use(root / "_build" / "lock", busy):
        return render(root, prepare(root, **options))
