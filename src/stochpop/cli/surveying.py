"""The command that surveys many series."""

import sys
from argparse import Namespace
from pathlib import Path

from stochpop import data, tables
from stochpop.cli.analyses import layout
from stochpop.cli.notices import compile_notice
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
        table = tables.read_counts(arguments.file, layout(arguments))
        many, unreadable = tables.sound_series(table), table.errors
        notes = [f"warning: {name}: {w}" for name, own in table.warnings.items() for w in own]
        print(table.summary, *notes, sep="\n", file=sys.stderr)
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
    tested = found[found.failure.isna()]
    print(
        f"Of {len(tested)} series tested, {tested.dependent.sum()} show density dependence, and "
        f"{tested.dependent_with_error.sum()} when observation error is allowed for.\n"
        f"{len(found) - len(tested)} could not be tested. Each has its row in {out}."
    )
    return 0 if len(tested) else 2
