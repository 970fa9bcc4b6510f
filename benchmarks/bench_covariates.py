"""Verdicts in simulated worlds with weather, seasons and trends; and what two covariates cost.

Give the start of a world's name to run only that one, or "time" for the timing alone.
"""

import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal
from timing import require, timed

from stochpop import data, density, tables

SERIES, REPLICATES = 400, 99


def population(pushes: np.ndarray, b: float) -> np.ndarray:
    return signal.lfilter([1], [1, -(1 + b)], pushes)


def weather(rng, b=0.0, memory=0.7, length=30, gaps=0, error=0.0, trend=0.0):
    """Weather with a standard deviation of one has twice the effect of the other noise."""
    z = population(rng.normal(0, (1 - memory**2) ** 0.5, length + 50), memory - 1)[50:]
    z += trend * np.linspace(-1, 1, length)
    logs = population(0.2 * z + rng.normal(0, 0.1, length), b) + rng.normal(0, error, length)
    missing = rng.choice(np.arange(3, length - 3), gaps, replace=False)
    logs[missing] = z[missing] = np.nan
    return tables.as_series(500 * np.exp(logs), count_error=error or None, covariates={"z": z})


def predator(rng):
    """The prey does not limit itself. Its enemy follows its numbers, and so regulates it."""
    prey, enemy = [0.0], [0.0]
    for luck, other in rng.normal(0, 0.1, (29, 2)):
        prey.append(prey[-1] - 0.4 * enemy[-1] + luck)
        enemy.append(0.3 * enemy[-1] + 0.7 * prey[-2] + other)
    return tables.as_series(500 * np.exp(prey), covariates={"enemy:1": enemy})


def seasonal(rng, b=0.0, years=5, steps=12, pulse=False, summers=False, early=0.0):
    """A smooth cycle; or a pulse of births in one step, and deaths all year.

    The pulse comes `early` or late, with that standard deviation in years.
    """
    times = np.arange(years * steps) / steps
    cycle = 0.6 * np.sin(2 * np.pi * times)
    if pulse:
        births = np.arange(years) + 0.5 + (rng.normal(0, early, years) if early else 0)
        cycle = 0.7 * (np.searchsorted(births, times, "right") - times)
    logs = cycle + population(rng.normal(0, 0.3 / steps**0.5, len(times)), b)
    if summers:
        logs[(times % 1 < 0.24) | (times % 1 > 0.74)] = np.nan
    return tables.as_series(pd.Series(500 * np.exp(logs), 2001 + times))


def additive(rng, start, change):
    """Numbers change by about the same amount each year, whatever they are."""
    counts = start + np.cumsum(rng.normal(change, abs(change) / 2, 20))
    return tables.as_series(np.maximum(counts, 1))


WORLDS = {
    "walk, weather": (weather, {}),
    "walk, weather, 15 counts": (weather, {"length": 15}),
    "walk, weather with a long memory": (weather, {"memory": 0.95}),
    "walk, weather with a trend": (weather, {"trend": 1.5}),
    "walk, weather, 3 missing years": (weather, {"gaps": 3}),
    "walk, weather, given error 0.15": (weather, {"error": 0.15}),
    "regulated, weather": (weather, {"b": -0.3}),
    "regulated, weather without memory": (weather, {"b": -0.3, "memory": 0.0}),
    "regulated by a predator alone": (predator, {}),
    "walk, monthly": (seasonal, {}),
    "walk, monthly, 3 years": (seasonal, {"years": 3}),
    "walk, quarterly, 10 years": (seasonal, {"years": 10, "steps": 4}),
    "walk, monthly, pulse": (seasonal, {"pulse": True}),
    "walk, summers only, 10 years": (seasonal, {"years": 10, "summers": True}),
    "walk, weekly, 3 years": (seasonal, {"years": 3, "steps": 52}),
    "walk, weekly, 3 years, pulse": (seasonal, {"years": 3, "steps": 52, "pulse": True}),
    "walk, weekly, 3 years, moving pulse": (
        seasonal,
        {"years": 3, "steps": 52, "pulse": True, "early": 0.02},
    ),
    "regulated, monthly": (seasonal, {"b": -0.3}),
    "trend, additive rise": (additive, {"start": 100, "change": 30}),
    "trend, additive fall": (additive, {"start": 220, "change": -9}),
}


def judge(series: tables.CountSeries, number: int) -> tuple[bool, bool]:
    """The verdict of `density.analyse` and its `regulated`, without tests that cannot matter."""
    fits = density.fit_all(series)
    best, contest = density.select(fits), density.Contest(fits)
    draws = [None, density.own_residuals(contest.null)]
    if series.errors is not None:
        draws.append(density.with_one_error(series, series.typical_error() ** 0.5))
    dependent = (best.slope or 0) < 0 and all(
        contest.test(REPLICATES, number, draw, stop_above=0.05).p_value <= 0.05 for draw in draws
    )
    return dependent, dependent and density.why_not_regulated(best) is None


def trial(world: str, number: int) -> list[bool]:
    make, options = WORLDS[world]
    series = density.with_seasons(make(np.random.default_rng([1, number]), **options), "auto")
    bare = tables.as_series(series.counts, count_error=options.get("error"))
    return [*judge(series, number), *judge(bare, number)]


def verdicts(chosen: list[str]) -> None:
    print("Dependent, regulated; and the same from the counts alone")
    found = {}
    for world in chosen:
        numbers = range(SERIES // 2 if "weekly" in world else SERIES)
        rows = Parallel(-1)(delayed(trial)(world, number) for number in numbers)
        found[world] = np.mean(rows, axis=0)
        print(f"{world:36}", *(f"{share:6.1%}" for share in found[world]), flush=True)
    targets = [world for world in ("walk, weather", "walk, monthly") if world in found]
    require(false_verdicts=all(found[world][0] <= 0.08 for world in targets))


def printed(counts: np.ndarray, **options: dict) -> str:
    """The verdict of a default run, with all the work of showing it."""
    result = density.analyse(counts, **options)
    str(result)
    return result.verdict


def cost() -> None:
    rules = {"a": 2.0, "b": -0.4, "sigma2": 0.1}
    simulated = density.simulate("gompertz", rules, 40, replicates=4).counts
    many = [data.teton_elk().to_numpy(), data.lynx().to_numpy(), *simulated]
    ratios = []
    for counts in many:
        z = dict(
            zip(["x", "y:1"], np.random.default_rng(0).normal(size=(2, len(counts))), strict=True)
        )
        alone, plain = timed(lambda c=counts: printed(c), repeats=3)
        both, driven = timed(lambda c=counts, z=z: printed(c, covariates=z), repeats=3)
        print(f"two covariates take {driven / plain:.2f} times as long: {alone}, then {both}")
        if alone == "dependent" or both != "dependent":  # only a detection seeks the error's limit
            ratios.append(driven / plain)
    require(cost=max(ratios) <= 2)


if __name__ == "__main__":
    asked = sys.argv[1] if sys.argv[1:] else ""
    if asked != "time":
        verdicts([world for world in WORLDS if world.startswith(asked)])
    if "time".startswith(asked):
        cost()
