"""Where the search for each model's maximum looks. `search` carries these plans out.

Four numbers are left to search: for each of two deviations, a level ln(1 + q/SMALL) of its
innovation variance q, and an angle atanh φ. Every model is a box in that space. The likelihood
often has several peaks, so grids are scanned, and the best few points that are well apart are
climbed. Models in which one coefficient varies go first, and lend their peaks to the rest.
"""

import math
from functools import cache
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from stochpop.core.types import Floats, Integers
from stochpop.density.family import AR1, CONSTANT, WALK, look_up

SMALL = 0.003  # about the least q that a series can show
TOP = math.log1p(1e4 / SMALL)  # without a bound on q, some likelihoods are infinite
EDGE = math.atanh(0.99)
WALKING = 20.0  # an angle at which φ is exactly 1

# Grids of (q, φ): a fine one for a deviation alone, a coarse one for two together.
FINE = ((0.002, 0.03, 0.3, 3, 60, 1e4), (-0.99, -0.85, -0.55, -0.2, 0.2, 0.55, 0.9))
COARSE = ((0.1, 2, 600, 1e4), (-0.9, -0.3, 0.6))
LENT = [(math.nan, math.nan)]  # stands for the peak of a simpler model

Varies = tuple[int, int]  # how the two deviations move
Entry = tuple[int, bool, Varies]  # a model: its means, whether it is Ricker, and that
Points = list[tuple[float, float]]
Scan = tuple[Points, Points, int, Varies]  # the grid's two sides, the climbs, and the lender


class Plan(NamedTuple):
    """Its models are those asked for, and those nested in them."""

    stages: Integers  #: scans made together. Rows of: first scan, end of the scans, means, form
    scans: Integers  #: rows of: first point, end of the points, climbs, model, lender
    points: Floats
    box: Floats  #: each model's lower bounds, then each one's upper bounds
    asked: Integers  #: the place of each model that was asked for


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
        climbs = 5 if AR1 in model else 2
        still: Scan = (_still(first), _still(second), 0, model)
        grid: Scan = (_grid(first, FINE), _grid(second, FINE), climbs, model)
        return [still, grid] if first or second else [still]
    one, two = (first, CONSTANT), (CONSTANT, second)
    return [
        (LENT, _still(second), 0, one),
        (_still(first), LENT, 0, two),
        (LENT, _grid(second, FINE), 1, one),
        (_grid(first, FINE), LENT, 1, two),
        (_grid(first, COARSE), _grid(second, COARSE), 1 + model.count(AR1), model),
    ]


def _order(entry: Entry) -> tuple[int, int, bool]:
    """Simple models go first: they lend to the others, and set the pace for them."""
    return -entry[2].count(CONSTANT), entry[0], entry[1]


@cache
def plan(names: tuple[str, ...]) -> Plan:
    asked = [(model.means, model.ricker, model.pair) for model in map(look_up, names)]
    nested = {
        (means, ricker, part)
        for means, ricker, (a, b) in asked
        for part in [(a, CONSTANT), (CONSTANT, b)] * bool(a and b)
    }
    models = sorted(sorted(nested.union(asked)), key=_order)
    stages = []
    scans: list[tuple[int, ...]] = []
    points: list[tuple[float, ...]] = []
    for (_, means, ricker), together in groupby(models, _order):
        first = len(scans)
        for entry in together:
            for left, right, climbs, lender in _scans(entry[2]):
                start, lent = len(points), models.index((means, ricker, lender))
                points += [(*one, *two) for one, two in product(left, right)]
                scans.append((start, len(points), climbs, models.index(entry), lent))
        stages.append((first, len(scans), means, ricker))
    boxes = np.stack([box(entry[2]) for entry in models], axis=1)
    places = np.array([models.index(entry) for entry in asked])
    return Plan(np.array(stages), np.array(scans), np.array(points), boxes, places)
