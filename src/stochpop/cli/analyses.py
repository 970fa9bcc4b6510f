"""The commands that analyse a user's file."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import pandas as pd
from numba.core import event
from tqdm import tqdm

from stochpop import tables
from stochpop._errors import InputError
from stochpop.reports import Outputs

SETTINGS = ("map", "bootstrap", "seed", "add", "observation_error", "threshold", "years", "model")


def layout(arguments: Namespace) -> tables.Layout:
    given = {field.name: getattr(arguments, field.name, None) for field in fields(tables.Layout)}
    return tables.Layout(**{name: value for name, value in given.items() if value is not None})


def _say(text: str) -> None:
    tqdm.write(text, file=sys.stderr)


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said and sys.stderr.isatty():
            _say("Compiling the models. This takes up to a minute, on the first run only.")
        self.said = True

    def on_end(self, _: Any) -> None:
        pass


def _each(
    arguments: Namespace, table: tables.Table, analyse: Callable[[str, pd.DataFrame], Any]
) -> int:
    """Analyse every group. One that fails is reported, and the others are kept."""
    outputs = Outputs(arguments.file, arguments.report, arguments.csv)
    event.register("numba:compile", _CompileNotice())

    results, errors = [], list(table.errors.values())
    for name, rows in tqdm(table.groups.items(), unit="series", disable=None, leave=False, delay=1):
        try:
            result = analyse(name, rows)
        except InputError as error:
            group = "" if name == "all" else f", {name!r}"
            errors.append(f"{arguments.file}{group}: {error}")
            continue
        results.append(replace(result, warnings=table.warnings.get(name, ()) + result.warnings))
    if results:
        _say(table.summary)
        if arguments.json:
            print(json.dumps([result.to_dict() for result in results], indent=1, allow_nan=False))
        else:
            print("\n\n".join(result._text() for result in results), flush=True)
    for result in results:
        for warning in result.warnings:
            _say(f"warning: {'' if result.name == 'all' else result.name + ': '}{warning}")
    for message in errors:
        _say(f"stochpop: {message}")
    if results:
        settings = {name: getattr(arguments, name) for name in SETTINGS if name in arguments}
        outputs.write(results, table.summary, errors, settings)
    return 2 if errors else 0


def survival(arguments: Namespace) -> int:
    from stochpop.survival import analyse

    table = tables.read_survival(arguments.file, layout(arguments))
    options = {"bootstrap": arguments.bootstrap, "seed": arguments.seed}
    return _each(arguments, table, lambda name, rows: analyse(rows, name=name, **options))


def _each_series(arguments: Namespace, analyse: Callable[..., Any], **options: Any) -> int:
    table = tables.read_counts(arguments.file, layout(arguments))
    return _each(
        arguments,
        table,
        lambda name, rows: analyse(rows.set_index("year")["count"], name=name, **options),
    )


def noise(arguments: Namespace) -> int:
    from stochpop.noise import analyse

    return _each_series(arguments, analyse, map=arguments.map)


def density(arguments: Namespace) -> int:
    from stochpop.density import analyse

    options = {
        name: getattr(arguments, name) for name in ("bootstrap", "seed", "add", "observation_error")
    }
    return _each_series(arguments, analyse, jobs=arguments.jobs or -1, **options)


def risk(arguments: Namespace) -> int:
    from stochpop.risk import analyse

    names = ("threshold", "years", "model", "bootstrap", "seed")
    return _each_series(arguments, analyse, **{name: getattr(arguments, name) for name in names})
