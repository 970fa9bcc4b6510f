"""The intervals of one of the 36 models, and what its coefficients imply."""

import math

import numpy as np

from stochpop.core.dynamics import Balance, Derived, derived, none_because
from stochpop.core.errors import InputError
from stochpop.core.intervals import Interval, Region, small_sample_drop
from stochpop.core.series import CountSeries
from stochpop.core.types import Floats
from stochpop.density import kalman, plans, search
from stochpop.density.design import design
from stochpop.density.family import AR1, FAMILY, WALK
from stochpop.density.fitting import Fit
from stochpop.density.paths import coordinates

FAR = 1e3  # for a standardised mean, as good as no bound


def estimates(series: CountSeries, fit: Fit) -> tuple[dict[str, Interval], dict[str, Derived]]:
    """The coordinates are the four of `plans`, the standardised means, and ln σ²."""
    if fit.start != "fixed":
        raise InputError("a diffuse start leaves no means to profile: fit with a fixed start")
    model, laid_out = FAMILY[fit.model], design(series.logs)
    data = search.problem(laid_out, model.means, model.ricker, errors=True)
    (centre, spread, size), n, height = laid_out.scales[int(model.ricker)], fit.n, np.empty(1)
    first = int(model.means == 3)

    def loglik(x: Floats) -> float:
        """The filter's maximum over the means and σ², less what the given ones lose."""
        search.logliks(x[None, :4].copy(), data, height)
        misses, least = data[-1][:, 3] - data[-1][:, :3] @ x[4:7], data[3][kalman.VARIANCE]
        lost = n * (x[7] - math.log(least) - 1) + misses @ misses / math.exp(x[7])
        return float(height[0] - lost / 2)

    def means(x: Floats) -> tuple[float, float, float]:
        b, c = x[5] / spread[1], x[6] / spread[2]
        return x[4] - b * centre[1] - c * centre[2], b, c

    def params(x: Floats) -> dict[str, float]:
        found = dict(zip("abc"[: model.means], means(x), strict=False))
        found["sigma2"] = math.exp(x[7])
        for i, (name, how) in enumerate(zip("abc"[first:], model.pair, strict=False)):
            if how:
                q = plans.SMALL * math.expm1(x[2 * i])
                found[f"var_{name}"] = q * found["sigma2"] / size[first + i] / size[first + i]
            if how == AR1:
                found[f"phi_{name}"] = math.tanh(x[2 * i + 1])
        return found

    def balance(x: Floats) -> Balance:
        a, b, c = means(x)
        if not model.ricker:
            return -a / (b + c) if b + c < 0 else math.nan, 1 + b, c
        level = math.log(-a / (b + c)) if b + c < 0 < a else math.nan
        share = b / (b + c) if c and b + c else 1.0
        return level, 1 - a * share, -a * (1 - share)

    a, b, c = (fit.params.get(name, 0.0) for name in "abc")
    noise, slopes = math.log(fit.params["sigma2"]), [b and b * spread[1], c and c * spread[2]]
    peak = [*coordinates(laid_out, fit), a + b * centre[1] + c * centre[2], *slopes, noise]
    box = [*np.transpose(plans.box(model.pair))]
    box += [np.array([-FAR, FAR]) * (i < model.means) for i in range(3)]
    box += [np.array([noise - 30, noise + 30])]
    region = Region(loglik, peak, box, small_sample_drop(n, model.means))
    intervals = region.intervals(params)
    if model.means < 2:
        return intervals, none_because("the selected model has no effect of density")
    if WALK in model.varies:
        return intervals, none_because("a coefficient of the selected model wanders without limit")
    region.interval(lambda x: sum(means(x)[1:]))  # to find any plausible slope that is not negative
    return intervals, derived(region, balance)
