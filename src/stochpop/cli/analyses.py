"""The commands that analyse a user's file, and what they say on standard error as they work."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any

from numba.core import event
from tqdm import tqdm

from stochpop import tables
from stochpop.cli.console import show, write
from stochpop.core.compiled import cache_folder
from stochpop.core.errors import InputError, caution, grouped, under
from stochpop.core.text import aligned, filled
from stochpop.fits import FORMAT, overview
from stochpop.reports import Outputs, as_typed, check_target, save, spreadsheet


def say(text: str) -> None:
    """A message is one line in a log, where it may be searched for. On a screen it is wrapped."""
    lines = text.split("\n")
    if sys.stderr.isatty():
        lines[0] = filled(lines[0])
    with tqdm.external_write_mode(sys.stderr):
        write("\n".join(lines), sys.stderr)


def _gathered(warnings: Mapping[str, tuple[Any, ...]]) -> list[str]:
    """The warnings of many series in one list, each under its name."""
    named = [
        (name, text)
        for name, own in warnings.items()
        for text in (own if name == "all" else under(name, own))
    ]
    return grouped(named)


def warn(warnings: Mapping[str, tuple[Any, ...]]) -> None:
    for text in _gathered(warnings):
        say(f"warning: {text}")


class _Compiling(event.Listener):
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said and cache_folder() is None:
            say("Compiling the models, as on every run: set NUMBA_CACHE_DIR to a writable folder.")
        elif not self.said and sys.stderr.isatty():
            say("Compiling the models. This takes some seconds, and is done only once.")
        self.said = True

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def compile_notice() -> Iterator[None]:
    """Explain the wait, if there is one."""
    with event.install_listener("numba:compile", _Compiling()):
        yield


def layout(arguments: Namespace, **fixed: Any) -> tables.Layout:
    given = {field.name: getattr(arguments, field.name, None) for field in fields(tables.Layout)}
    given |= fixed
    return tables.Layout(**{name: value for name, value in given.items() if value is not None})


@compile_notice()
def _each(
    arguments: Namespace,
    table: tables.Table,
    groups: Mapping[str, Any],
    analyse: Callable[..., Any],
    hint: str = "",
    **options: Any,
) -> int:
    """Analyse every group. One that fails is reported, and the others are kept."""
    outputs = Outputs(arguments.file, arguments.report, arguments.csv)
    results, errors = [], list(table.errors.items())
    for name, rows in tqdm(groups.items(), unit="series", disable=None, leave=False, delay=1):
        try:
            result = analyse(rows, name=name, **options)
        except InputError as error:
            group = "" if name == "all" else f", {name!r}"
            errors.append((name, f"{arguments.file}{group}: {error}"))
            continue
        results.append(replace(result, warnings=table.warnings.get(name, ()) + result.warnings))
    if results:
        say(table.summary)
        if hint:
            say(hint)
        if arguments.json:
            show(json.dumps([result.to_dict() for result in results], indent=1, allow_nan=False))
        else:
            first = [aligned(overview(results))] if len(results) > 1 else []
            show("\n\n\n".join([*first, *(result._text() for result in results)]))
    warn({result.name: result.warnings for result in results})
    for message in grouped(errors):
        say(f"stochpop: {message}")
    if results:
        outputs.write(results, table.summary, errors, getattr(arguments, "log", None))
    return 2 if errors else 0


def survival(arguments: Namespace) -> int:
    from stochpop.survival import analyse, analyse_estimates

    def one(rows: Any, **options: Any) -> Any:
        if "estimate" in rows:
            return analyse_estimates(rows, **options)
        return analyse(rows, bootstrap=arguments.bootstrap, seed=arguments.seed, **options)

    table = tables.read_survival(arguments.file, layout(arguments))
    covariate = arguments.covariate[0] if arguments.covariate else None
    return _each(arguments, table, table.groups, one, covariate=covariate)


def project(arguments: Namespace) -> int:
    """Each number of removals gives one result, as each series does in the other commands."""
    from stochpop.risk import Projector, removal_name

    table = tables.survival_in(arguments.file, layout(arguments), keep_empty=True)
    flags = "start years young adults model extrapolate threshold ceiling bootstrap seed"
    try:
        projector = Projector(table, **{name: getattr(arguments, name) for name in flags.split()})
    except InputError as error:
        raise InputError(f"{arguments.file}: {error}") from None
    numbers = [number for given in arguments.removals or [[0]] for number in given]
    names = {removal_name(k) if len(set(numbers)) > 1 else "all": k for k in numbers}
    return _each(arguments, replace(table, warnings={}, errors={}), names, projector.analyse)


def noise(arguments: Namespace) -> int:
    from stochpop.noise import analyse

    def one(rows: Any, **options: Any) -> Any:
        if "before" in rows:
            return analyse(rows.before.to_numpy(), after=rows.after.to_numpy(), **options)
        return analyse(rows.set_index("year")["count"], **options)

    table = tables.read_counts_or_pairs(arguments.file, layout(arguments, se=""))
    if arguments.shared:
        return _shared(arguments, table)
    return _each(arguments, table, table.groups, one, map=arguments.map)


def _shared(arguments: Namespace, table: tables.Table) -> int:
    """All the series give one result, which takes over their warnings."""
    from stochpop.noise import analyse_shared

    if any("before" in rows for rows in table.groups.values()):
        raise InputError(
            f"{arguments.file}: --shared needs counts through time, and this file was read as "
            "pairs; if it has times, name its column of counts with --count"
        )
    warnings = _gathered(table.warnings)
    if table.errors:
        message = f"left out {len(table.errors)} series that could not be read"
        warnings.append(caution("replicate-left-out", message))
    table = replace(table, warnings={"all": tuple(warnings)})
    together = {"all": tables.sound_series(table)}
    return _each(arguments, table, together, analyse_shared, map=arguments.map)


def _with_errors(
    arguments: Namespace, analyse: Callable[..., Any], *flags: str, **more: Any
) -> int:
    """For an analysis that takes the errors of the counts, and these other `flags`."""
    tables.check_errors(arguments.se, arguments.count_error)
    se = arguments.se if arguments.count_error is None else ""
    asked = layout(arguments, se=se)
    table = tables.read_counts(arguments.file, asked)
    if table.weather and not asked.covariate and "covariate" in arguments:
        flags_to_add = " ".join(tables.flag("covariate", name) for name in table.weather[:2])
        more["hint"] = f"To allow for the weather, add {flags_to_add} (NAME:1 for a step before)."

    def one(counts: Any, name: str, **options: Any) -> Any:
        rows = table.groups[name]
        errors = rows["se"].to_numpy() if "se" in rows else None
        if asked.covariate:
            options["covariates"] = tables.columns_of(rows, asked.covariate)
        return analyse(counts, se=errors, name=name, **options)

    given = {
        name: getattr(arguments, name) for name in (*flags, "count_error", "bootstrap", "seed")
    }
    return _each(arguments, table, tables.sound_series(table), one, **given, **more)


def density(arguments: Namespace) -> int:
    from stochpop.density import analyse

    flags = "add", "observation_error", "seasons"
    return _with_errors(arguments, analyse, *flags, jobs=arguments.jobs or -1)


def risk(arguments: Namespace) -> int:
    from stochpop.risk import analyse, check_name

    check_name(arguments.model or "average")  # once, and not for each of a thousand series
    return _with_errors(arguments, analyse, "threshold", "decline", "years", "model", "check")


@compile_notice()
def survey(arguments: Namespace) -> int:
    from stochpop import data
    from stochpop.survey import run

    out = as_typed(arguments.out)
    checkpoint = as_typed(arguments.checkpoint or f"{out}.checkpoint")
    taken = [as_typed(arguments.file)] if arguments.file else []
    check_target("--out", out, taken)
    check_target("--checkpoint", checkpoint, [*taken, out])
    if arguments.file:
        table = tables.read_counts(arguments.file, layout(arguments, se=""))
        many, unreadable = tables.sound_series(table), table.errors
        say(table.summary)
        warn(table.warnings)
    else:
        many, unreadable = data.gpdd_many(data.gpdd_survey().index)
        span = layout(arguments).span
        many = {name: own.iloc[span.of(own.index)] for name, own in many.items()}
        say(f"{len(many) + len(unreadable)} GPDD series pass the filter.")
    found = run(
        many,
        **{name: getattr(arguments, name) for name in ("bootstrap", "seed", "add", "scheduler")},
        seasons=arguments.seasons,
        checkpoint=checkpoint,
        jobs=arguments.jobs or -1,
        unreadable=unreadable,
    )
    save(out, spreadsheet(found.assign(format=FORMAT)))
    new, old = found[found.method > 1], found[found.method == 1]
    tested, sparse = new[new.failure.isna()], new.failure.notna() & new.p_value_with_error.notna()
    lines = []
    if len(new):
        lines.append(
            f"Of {len(tested)} series tested, {tested.dependent.sum()} pass the bootstrap. Of "
            f"those, {tested.survives_crashes.sum()} survive the test for crashes, "
            f"{tested.survives_error_10.sum()} a counting error of 0.1 too, and "
            f"{tested.survives_error_20.sum()} one of 0.2. The state-space test finds "
            f"{tested.dependent_with_error.sum()}. {sparse.sum()} had only the state-space test, "
            f"and {len(new) - len(tested) - sparse.sum()} could not be tested."
        )
        lines.append(f"Of those that pass the bootstrap, {tested.regulated.sum()} are regulated.")
        if unjudged := tested.regulated.isna().sum():
            lines.append(
                f"That leaves out {unjudged} rows from release 0.2.0, which lack `regulated`. To "
                "redo them, name a new --checkpoint."
            )
        if short := (tested.seasons == "too short").sum():
            lines.append(f"In {short} series the seasons could explain a detection.")
    if len(old):
        lines.append(
            f"{len(old)} rows are from release 0.1.0 (method 1), and lack the newer tests. To redo "
            "them, name a new --checkpoint."
        )
    show(filled(" ".join([*lines, f"Each series has its row in {out}."])))
    return 0 if found.p_value_with_error.notna().any() else 2
