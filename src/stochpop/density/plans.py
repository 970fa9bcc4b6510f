"""Where the search for each model's maximum looks. `search` carries these plans out.

Four numbers are left to search: for each of two deviations, a level ln(1 + q/SMALL) of its
innovation variance q, and an angle atanh φ. Every model is a box in that space. The likelihood
often has several peaks, so grids are scanned, and the best few points that are well apart are
climbed. Models in which one coefficient varies go first, and lend their peaks to the rest.
"""

import math
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from stochpop.core.types import Floats, Integers
from stochpop.density.family import AR1, CONSTANT, WALK

SMALL = 0.003  # about the least q that a series can show
TOP = math.log1p(1e4 / SMALL)  # without a bound on q, some likelihoods are infinite
EDGE = math.atanh(0.99)
WALKING = 20.0  # an angle at which φ is exactly 1

# Grids of (q, φ): a fine one for a deviation alone, a coarse one for two together.
FINE = ((0.002, 0.03, 0.3, 3, 60, 1e4), (-0.99, -0.85, -0.55, -0.2, 0.2, 0.55, 0.9))
COARSE = ((0.1, 2, 600, 1e4), (-0.9, -0.3, 0.6))
LENT = [(math.nan, math.nan)]  # stands for the peak of a simpler model

Varies = tuple[int, int]  # how the two deviations move
Points = list[tuple[float, float]]
Scan = tuple[Varies, Points, Points, int, Varies]  # model, the grid's two sides, climbs, lender


class Stage(NamedTuple):
    points: Floats
    scans: Integers  #: rows of: first point, end of the points, climbs, model, lender


class Plan(NamedTuple):
    models: list[Varies]  #: those asked for, and those nested in them
    box: Floats  #: their lower bounds, and their upper bounds
    stages: list[Stage]  #: for the models in which no coefficient varies, one, and two


def _still(how: int) -> Points:
    return [(0.0, WALKING if how == WALK else 0.0)]


def _grid(how: int, axes: tuple[tuple[float, ...], ...]) -> Points:
    if how == CONSTANT:
        return _still(how)
    angles = [math.atanh(phi) for phi in axes[1]] if how == AR1 else [_still(how)[0][1]]
    return list(product([math.log1p(q / SMALL) for q in axes[0]], angles))


def box(model: Varies) -> tuple[Floats, Floats]:
    """The lower and upper bounds of a model's coordinates."""
    centre = np.ravel([_still(how) for how in model])
    lower = centre - np.ravel([(0, EDGE * (how == AR1)) for how in model])
    return lower, centre + np.ravel([(TOP * bool(how), EDGE * (how == AR1)) for how in model])


def _scans(model: Varies) -> list[Scan]:
    """A simpler model's peak is taken as it is, with no climb, so that it wins a tie."""
    first, second = model
    if not (first and second):
        climbs = 4 if AR1 in model else 2
        still: Scan = (model, _still(first), _still(second), 0, model)
        grid: Scan = (model, _grid(first, FINE), _grid(second, FINE), climbs, model)
        return [still, grid] if first or second else [still]
    one, two = (first, CONSTANT), (CONSTANT, second)
    return [
        (model, LENT, _still(second), 0, one),
        (model, _still(first), LENT, 0, two),
        (model, LENT, _grid(second, FINE), 1, one),
        (model, _grid(first, FINE), LENT, 1, two),
        (model, _grid(first, COARSE), _grid(second, COARSE), 1 + model.count(AR1), model),
    ]


def _stage(own: list[Varies], models: list[Varies]) -> Stage:
    points: list[tuple[float, ...]] = []
    scans = []
    for model, left, right, climbs, lender in (scan for m in own for scan in _scans(m)):
        start = len(points)
        points += [(*one, *two) for one, two in product(left, right)]
        scans.append((start, len(points), climbs, models.index(model), models.index(lender)))
    return Stage(np.reshape(points, (-1, 4)), np.array(scans, np.int64).reshape(-1, 5))


@cache
def plan(wanted: tuple[Varies, ...]) -> Plan:
    """For models that share their means and their form."""
    nested = {part for a, b in wanted if a and b for part in [(a, CONSTANT), (CONSTANT, b)]}
    models = sorted(nested.union(wanted))
    stages = [_stage([m for m in models if m.count(CONSTANT) == n], models) for n in (2, 1, 0)]
    return Plan(models, np.stack([box(model) for model in models], axis=1), stages)
