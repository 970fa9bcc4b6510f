"""Find each model's maximum likelihood. The data and every bootstrap replicate come through here.

The coordinates, and the grids that are scanned, are described in `plans`.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from stochpop.core.compiled import compiled, inner
from stochpop.core.newton import climber
from stochpop.core.types import Floats, Integers
from stochpop.density import kalman
from stochpop.density.design import Design
from stochpop.density.family import FAMILY
from stochpop.density.kalman import LANES, P11, PHI1, PHI2, Q1
from stochpop.density.plans import SMALL, TOP, WALKING, Plan, plan

TOLERANCE = 1e-5
SLACK = 5.0  # in SIC: a climb almost never gains this much on its grid

Data = tuple[Floats, int, int, Floats, Floats]  # rows, n, means, and `s` and `errors` of the filter
Race = tuple[Floats, float, float]  # each model's penalty, the lowest score so far, and the slack


def problem(design: Design, means: int, ricker: bool, errors: bool = False) -> Data:
    rows = design.rows[int(ricker)]
    return rows, len(design.scored), means, kalman.scratch(), np.empty((errors * len(rows), 4))


@compiled
def logliks(points: Floats, data: Data, out: Floats) -> None:
    """The log-likelihood at each point, `LANES` at a time."""
    rows, n, means, s, errors = data
    for start in range(0, len(points), LANES):
        for k in range(LANES):
            for i in range(2):
                at, q, phi = k + i * (PHI2 - PHI1), 0.0, 0.0
                if start + k < len(points):
                    level, angle = points[start + k, 2 * i], points[start + k, 2 * i + 1]
                    q = SMALL * (math.exp(level) - 1) if level > 0 else 0.0
                    if angle != 0:  # tanh, by the quicker exp
                        phi = 1.0 if angle == WALKING else 1 - 2 / (math.exp(2 * angle) + 1)
                s[PHI1 + at], s[Q1 + at] = phi, q
                s[P11 + at] = q / (1 - phi * phi) if phi < 1 else 0.0  # a walk starts from zero
        kalman.run_filter(rows, means, s, errors)
        kalman.regress(s, means, n)
        for k in range(LANES):
            if start + k < len(points):
                out[start + k] = kalman.loglik(s, k, n)


climb = climber(logliks)


@inner
def _copy(source: Floats, target: Floats) -> None:
    for i in range(4):
        target[i] = source[i]


@inner
def _keep(x: Floats, height: float, best: Floats) -> None:
    if height > best[4] + 1e-9:
        _copy(x, best)
        best[4] = height


@inner
def _take_highest(points: Floats, heights: Floats) -> tuple[int, float]:
    """The highest point left (or −1), and its height. It and its neighbours are struck out."""
    top, highest = -1, -math.inf
    for i in range(len(points)):
        if heights[i] > highest:
            top, highest = i, heights[i]
    for i in range(len(points)):
        near = True
        for j in range(4):
            near &= abs(points[i, j] - points[top, j]) < (0.7 if j % 2 else 3.1)
        if near:
            heights[i] = -math.inf
    return top, highest


@compiled
def _explore(
    grid: Floats, scans: Integers, box: Floats, data: Data, race: Race, best: Floats
) -> float:
    """Carry out one stage. `best` has a row for each model: its coordinates, then its height.

    A model's score is its penalty − 2 ln L. A point that scores over `slack` worse than the
    leader is not climbed. Returns the leader's new score.
    """
    penalty, leader, slack = race
    points, heights = np.empty((len(grid), 4)), np.empty(len(grid))
    for c in range(len(scans)):
        for i in range(scans[c, 0], scans[c, 1]):
            for j in range(4):
                points[i, j] = best[scans[c, 4], j] if math.isnan(grid[i, j]) else grid[i, j]
    logliks(points, data, heights)

    most, count = 4 * len(scans), 0
    x, low, high = np.empty((most, 4)), np.empty((most, 4)), np.empty((most, 4))
    owners = np.empty(most)
    for c in range(len(scans)):
        first, end, climbs, model = scans[c, 0], scans[c, 1], scans[c, 2], scans[c, 3]
        for _ in range(climbs if climbs else 1):
            top, height = _take_highest(points[first:end], heights[first:end])
            if top < 0:
                break
            if climbs == 0 or penalty[model] - 2 * height > leader + slack:
                _keep(points[first + top], height, best[model])
                break
            _copy(points[first + top], x[count])
            _copy(box[0, model], low[count])
            _copy(box[1, model], high[count])
            owners[count] = model
            count += 1
    reached = climb(x[:count], low[:count], high[:count], data, TOLERANCE)
    for c in range(count):
        _keep(x[c], reached[c], best[int(owners[c])])

    # A peak at Var(ε) = 0 is approached ever more slowly: try the bound itself.
    for c in range(count):
        peak = best[int(owners[c])]
        _copy(peak, x[c])
        for j in range(0, 4, 2):
            if peak[j] > 0:
                x[c, j] = TOP - (peak[2 - j] - peak[j] if peak[2 - j] > peak[j] else 0.0)
    logliks(x[:count], data, reached)
    for c in range(count):
        _keep(x[c], reached[c], best[int(owners[c])])
    for model in range(len(best)):
        score = penalty[model] - 2 * best[model, 4]
        leader = score if score < leader else leader
    return leader


class Group(NamedTuple):
    """Models that share their means and their form, and so are searched together."""

    means: int
    ricker: bool
    plan: Plan
    asked: list[int]  #: their places among the names
    found: list[int]  #: and in the plan


@cache
def _groups(names: tuple[str, ...]) -> list[Group]:
    models, groups = [FAMILY[name] for name in names], []
    for shared in dict.fromkeys((model.means, model.ricker) for model in models):
        asked = [i for i, model in enumerate(models) if (model.means, model.ricker) == shared]
        own = plan(tuple(models[i].pair for i in asked))
        groups.append(Group(*shared, own, asked, [own.models.index(models[i].pair) for i in asked]))
    return groups


def _blank(group: Group) -> Floats:
    return np.full((len(group.plan.models), 5), -np.inf)


def lowest_score(design: Design, names: tuple[str, ...], penalties: Floats) -> float:
    """The least of the models' penalty − 2 ln L. Those far out of the running are not climbed."""
    leader, entered = math.inf, []
    for group in _groups(names):
        penalty = np.full(len(group.plan.models), np.inf)
        penalty[group.found] = penalties[group.asked]
        whole = len(group.found) == len(penalty)  # or else a model must lend that cannot win
        entered.append((group, problem(design, *group[:2]), penalty, whole, _blank(group)))
    for stage in range(3):  # the simple models go first, and set the pace
        for group, data, penalty, whole, best in entered:
            if len(group.plan.stages[stage].scans):
                race = (penalty, leader, SLACK if whole else math.inf)
                leader = _explore(*group.plan.stages[stage], group.plan.box, data, race, best)
    return leader


def best_fits(design: Design, names: tuple[str, ...]) -> Floats:
    """For each model, a row: log-likelihood, Var(ε), a, b, c, then for each deviation its
    innovation variance and φ, and last its four coordinates."""
    out = np.empty((len(names), 13))
    for group in _groups(names):
        data, best = problem(design, *group[:2]), _blank(group)
        for stage in group.plan.stages:
            _explore(*stage, group.plan.box, data, (np.zeros(len(best)), 0.0, math.inf), best)
        best = best[group.found]
        x, form, first = best[:, :4].copy(), int(group.ricker), int(group.means == 3)
        logliks(x, data, np.empty(len(x)))  # no group has more models than there are lanes
        runs = data[3].reshape(-1, LANES)[:, : len(x)]
        variance, a, b, c = runs[kalman.VARIANCE // LANES :]
        b, c = b / design.spread[form, 1], c / design.spread[form, 2]
        a = a - b * design.centre[form, 1] - c * design.centre[form, 2]
        phi1, q1, _, phi2, q2, _ = runs[:6]
        one, two = design.size[form, first : first + 2]
        q1, q2 = q1 * variance / one / one, q2 * variance / two / two
        out[group.asked] = np.array([best[:, 4], variance, a, b, c, q1, phi1, q2, phi2, *x.T]).T
    return out
