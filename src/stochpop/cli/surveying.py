"""The command that surveys many series."""

import sys
from argparse import Namespace
from pathlib import Path

from stochpop import data, tables
from stochpop.cli.analyses import layout
from stochpop.cli.notices import compile_notice, say, warn
from stochpop.core.columns import filled
from stochpop.core.results import FORMAT
from stochpop.reports import check_target, save, spreadsheet
from stochpop.survey import run


@compile_notice()
def survey(arguments: Namespace) -> int:
    out = Path(arguments.out)
    checkpoint = Path(arguments.checkpoint or f"{out}.checkpoint")
    taken = [Path(arguments.file)] if arguments.file else []
    check_target("--out", out, taken)
    check_target("--checkpoint", checkpoint, [*taken, out])
    if arguments.file:
        table = tables.read_counts(arguments.file, layout(arguments, se=""))
        many, unreadable = tables.sound_series(table), table.errors
        say(table.summary)
        warn(table.warnings)
    else:
        many, unreadable = data.gpdd_many(data.gpdd_survey().index)
        print(f"{len(many) + len(unreadable)} GPDD series pass the filter.", file=sys.stderr)
    found = run(
        many,
        **{name: getattr(arguments, name) for name in ("bootstrap", "seed", "add", "scheduler")},
        checkpoint=checkpoint,
        jobs=arguments.jobs or -1,
        unreadable=unreadable,
    )
    save(out, spreadsheet(found.assign(format=FORMAT)))
    new, old = found[found.method > 1], found[found.method == 1]
    tested, sparse = new[new.failure.isna()], new.failure.notna() & new.p_value_with_error.notna()
    lines = [
        f"Of {len(tested)} series tested, {tested.dependent.sum()} pass the bootstrap. Of "
        f"those, {tested.survives_crashes.sum()} survive the test for crashes,",
        f"{tested.survives_error_10.sum()} a counting error of 0.1 too, and "
        f"{tested.survives_error_20.sum()} one of 0.2. The state-space test finds "
        f"{tested.dependent_with_error.sum()}.",
        f"{sparse.sum()} had only the state-space test, and "
        f"{len(new) - len(tested) - sparse.sum()} could not be tested.",
    ] * bool(len(new))
    lines += [
        f"{len(old)} rows are from release 0.1.0 (method 1), and lack the newer tests. To redo "
        "them, name a new --checkpoint."
    ] * bool(len(old))
    print(filled(" ".join([*lines, f"Each series has its row in {out}."])))
    return 0 if found.p_value_with_error.notna().any() else 2
