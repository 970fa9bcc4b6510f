"""Find each model's maximum likelihood. The data and every bootstrap replicate come through here.

The coordinates, and the grids that are scanned, are described in `plans`.
"""

import math

import numpy as np

from stochpop.core.compiled import compiled, inner
from stochpop.core.newton import climber
from stochpop.core.types import Floats
from stochpop.density import kalman
from stochpop.density.design import Design
from stochpop.density.kalman import LANES, P11, PHI1, PHI2, Q1
from stochpop.density.plans import SMALL, TOP, WALKING, Plan, plan

TOLERANCE = 1e-5
SLACK = 4.0  # in SIC: a climb almost never gains this much on its grid

# The rows, n, the means, the filter's `s`, whether its start is diffuse, and its `errors`.
Data = tuple[Floats, int, int, Floats, bool, Floats]


def problem(design: Design, means: int, ricker: bool, errors: bool = False) -> Data:
    rows, s = design.rows[int(ricker)], kalman.scratch()
    return rows, design.n, means, s, design.diffuse, np.zeros((errors * len(rows), 4))


@compiled
def logliks(points: Floats, data: Data, out: Floats) -> None:
    """The log-likelihood at each point, `LANES` at a time."""
    rows, n, means, s, diffuse, errors = data
    unfiltered = kalman.unfiltered_determinant(rows, means, n) if diffuse else 1.0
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
            if start + k >= len(points):
                break
            if diffuse:
                out[start + k] = kalman.diffuse_loglik(s, k, means, n, unfiltered)
            else:
                out[start + k] = kalman.loglik(s, k, n)


climb = climber(logliks, near=0.2)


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


@inner
def _settled(peak: Floats, x: Floats) -> None:
    """A peak at Var(ε) = 0 is approached ever more slowly: x is the bound itself."""
    _copy(peak, x)
    for j in range(0, 4, 2):
        if peak[j] > 0:
            x[j] = TOP - (peak[2 - j] - peak[j] if peak[2 - j] > peak[j] else 0.0)


@compiled
def _explore(design: Design, plan: Plan, s: Floats, penalty: Floats, slack: float) -> Floats:
    """Carry out a plan. Returns a row for each model: its coordinates, then its height.

    A model's score is its penalty − 2 ln L. A point is not climbed if it scores over `slack` worse
    than the leader of its class, density dependent or not.
    """
    best, leaders = np.empty((len(penalty), 5)), np.empty(2)
    points, heights = np.empty(plan.points.shape), np.empty(len(plan.points))
    most = 4 * len(plan.scans)
    x, low, high = np.empty((most, 4)), np.empty((most, 4)), np.empty((most, 4))
    owners, scans = np.empty(most), plan.scans
    leaders[0] = leaders[1] = math.inf
    for model in range(len(best)):
        best[model, 4] = -math.inf

    for stage in plan.stages:
        data = (design.rows[stage[3]], design.n, stage[2], s, design.diffuse, x[:0])
        count, side = 0, int(stage[2] > 1)
        for scan in scans[stage[0] : stage[1]]:
            for i in range(scan[0], scan[1]):
                for j in range(4):
                    given = plan.points[i, j]
                    points[i, j] = best[scan[4], j] if math.isnan(given) else given
        first, end = scans[stage[0], 0], scans[stage[1] - 1, 1]
        logliks(points[first:end], data, heights[first:end])

        for scan in scans[stage[0] : stage[1]]:
            first, end, climbs, model = scan[0], scan[1], scan[2], scan[3]
            for _ in range(climbs if climbs else 1):
                top, height = _take_highest(points[first:end], heights[first:end])
                if top < 0 or climbs == 0 or penalty[model] - 2 * height > leaders[side] + slack:
                    _keep(points[first + top], height, best[model])
                    break
                _copy(points[first + top], x[count])
                _copy(plan.box[0, model], low[count])
                _copy(plan.box[1, model], high[count])
                owners[count] = model
                count += 1
        reached = climb(x[:count], low[:count], high[:count], data, TOLERANCE)
        for c in range(count):
            _keep(x[c], reached[c], best[int(owners[c])])
        for c in range(count):
            _settled(best[int(owners[c])], x[c])
        logliks(x[:count], data, reached)
        for c in range(count):
            _keep(x[c], reached[c], best[int(owners[c])])

        for scan in scans[stage[0] : stage[1]]:
            score = penalty[scan[3]] - 2 * best[scan[3], 4]
            leaders[side] = score if score < leaders[side] else leaders[side]
    return best


def scores(design: Design, names: tuple[str, ...], penalties: Floats) -> Floats:
    """Each model's penalty − 2 ln L. It is rough for those far behind the best of their class."""
    own = plan(names)
    if own.box.shape[1] > len(names):  # some model must lend its peak, and is not in the contest
        return penalties - 2 * best_fits(design, names)[:, 0]
    in_order = np.empty(len(names))
    in_order[own.asked] = penalties
    return penalties - 2 * _explore(design, own, kalman.scratch(), in_order, SLACK)[own.asked, 4]


def best_fits(design: Design, names: tuple[str, ...]) -> Floats:
    """For each model, a row: log-likelihood, Var(ε), a, b, c, then for each deviation its φ and
    innovation variance, and last its four coordinates."""
    own, s = plan(names), kalman.scratch()
    best = _explore(design, own, s, np.zeros(own.box.shape[1]), math.inf)
    x, kinds = best[:, :4].copy(), np.empty((len(best), 2), int)
    runs = np.empty((kalman.SIZE // LANES, len(best)))
    for first, end, means, form in own.stages.tolist():  # none has more models than there are lanes
        these = slice(own.scans[first, 3], own.scans[end - 1, 3] + 1)
        data = (design.rows[form], design.n, means, s, design.diffuse, x[:0])
        logliks(x[these], data, np.empty(LANES))
        runs[:, these], kinds[these] = s.reshape(-1, LANES)[:, : len(x[these])], (means, form)
    (phi1, q1, _, phi2, q2), (variance, a, b, c) = runs[:5], runs[kalman.VARIANCE // LANES :]
    centre, spread, size = design.scales[kinds[:, 1]].transpose(1, 2, 0)
    b, c = b / spread[1], c / spread[2]
    a = a - b * centre[1] - c * centre[2]
    one, two = np.where(kinds[:, 0] == 3, size[1:], size[:2])
    q1, q2 = q1 * variance / one / one, q2 * variance / two / two
    return np.array([best[:, 4], variance, a, b, c, phi1, q1, phi2, q2, *x.T]).T[own.asked]
