"""What programs can rely on. `python tests/release/surface.py VERSION` freezes it for a release."""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import sys
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path

import nbformat

from stochpop import compendium, data, density, noise, survival
from stochpop.cli import main
from stochpop.cli.arguments import parser

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = "cli compendium data density density.tracking fits "
PACKAGES += "noise plots risk survey survival tables"
RUNS = {
    "survival": "survival data/examples/adult-woodpeckers.csv --bootstrap 19",
    "noise": "noise data/teton_elk.csv --map theta-ricker",
    "density": "density data/teton_elk.csv --bootstrap 19 --observation-error",
    "risk": "risk data/teton_elk.csv --threshold 800 --years 3 --bootstrap 19 --model ricker",
    "project": "project data/woodpeckers.csv --start 35 --years 3 --bootstrap 19",
    "estimates": "survival tests/cases/mark-estimates.csv",
    "shared": "noise data/examples/simulated-replicates.csv --shared",
}
SURVEY = "survey data/examples/simulated-cultures.csv --bootstrap 19"


def arguments(function):
    """Each argument as "name kind default"."""
    return [
        f"{p.name} {p.kind.name.lower()} {'required' if p.default is p.empty else repr(p.default)}"
        for p in inspect.signature(function).parameters.values()
    ]


def attributes(cls):
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    return sorted({name for name in [*dir(cls), *fields] if not name.startswith("_")})


def names():
    """For each public name: its arguments, a class's attributes, and a constant's members."""
    found = {}
    for package in ["stochpop", *(f"stochpop.{name}" for name in PACKAGES.split())]:
        module = import_module(package)
        for name in module.__all__:
            thing, about = getattr(module, name), {}
            if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
                about["arguments"] = arguments(thing)
            if dataclasses.is_dataclass(thing):
                about["members"] = attributes(thing)
            elif isinstance(thing, tuple | dict):
                about["members"] = list(thing)
            found[f"{package}.{name}"] = about
    elk, n, m = data.teton_elk(), [20, 30, 25], [9, 20, 11]
    fit = survival.fit(n, m, "binomial")
    for thing in [
        density.fit_state_space(elk),
        density.state_space_test(elk, replicates=1),
        density.simulate("random-walk", {"sigma2": 1}, 5),
        noise.analyse(elk).residual_tests,
        noise.simulate_sites(3, 50, replicates=1),
        survival.g_test(n, m),
        survival.fit_batch(n, m),
        survival.likelihood_ratio_test(fit, survival.fit(n, m, "beta-binomial")),
    ]:
        found[f"returned {type(thing).__name__}"] = {"members": attributes(type(thing))}
    return found


def flags():
    """For each command, its flags as "flag values default"; and those that are required."""
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            "flags": [
                f"{flag} {action.nargs} {action.default!r}"
                for action in command._actions
                for flag in action.option_strings or [action.dest]
            ],
            "required": [action.dest for action in command._actions if action.required],
        }
        for name, command in commands.choices.items()
    }


@cache
def written(command):
    """What one of `RUNS` prints as JSON, and the bytes that it writes as CSV."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(ROOT):
        table = Path(folder, "out.csv")
        with contextlib.redirect_stdout(io.StringIO()) as out:
            assert main([*RUNS[command].split(), "--json", "--csv", str(table)]) == 0
        return out.getvalue(), table.read_bytes()


def freeze(folder):
    """Run it after `make book`, which leaves the claims and the downloads."""
    folder.mkdir()
    surface = {"names": names(), "commands": flags()}
    (folder / "surface.json").write_text(json.dumps(surface, indent=1) + "\n", "utf-8")
    for command in RUNS:
        text, table = written(command)
        (folder / f"{command}.json").write_text(text, "utf-8")
        (folder / f"{command}.csv").write_bytes(table)
    with contextlib.chdir(ROOT):
        assert main([*SURVEY.split(), "--out", str(folder / "survey.csv")]) == 0
    mistakes = {"That is the median": lambda values: sorted(values)[2]}
    exercise = compendium.Exercise(mean, lambda rng: {"values": rng.random(5)}, mistakes)
    (folder / "key.txt").write_text(exercise.key() + "\n", "utf-8")
    claims = json.loads((ROOT / "_build/claims.json").read_text("utf-8"))
    shapes = {tuple(claim): claim for claim in claims}  # one with each set of keys
    (folder / "claims.json").write_text(json.dumps([*shapes.values()], indent=1) + "\n", "utf-8")
    cells = nbformat.read(ROOT / "_build/html/notebooks/course-explore.ipynb", 4).cells
    (cell,) = (cell.source for cell in cells if "follow_text(" in cell.source)
    (folder / "download.txt").write_text(cell + "\n", "utf-8")


def mean(values):
    return values.mean()


if __name__ == "__main__":
    freeze(Path(__file__).resolve().with_name(sys.argv[1]))
