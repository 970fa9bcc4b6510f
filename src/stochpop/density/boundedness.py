"""Does a fitted model hold its population near a lasting level?"""

from stochpop.core.fit import Estimates
from stochpop.density.family import WALK, look_up


def bounded(fit: Estimates) -> bool:
    """Whether a fit shows what Zeng (1996) calls boundedness regulation.

    Density dependence is not enough. No coefficient may be a random walk, for the level to which
    the population returns would then wander without limit. And with each coefficient at its mean,
    the population must come back from either side:

    - Gompertz: ln N is a stationary autoregression, so b + c < 0, c > −1 and c < 2 + b.
    - Ricker: it grows when rare and shrinks when kept crowded, so a > 0 and b + c < 0.

    This judges the estimates, and is not a test. It does not rule out the rare, great excursions
    that a random slope, or a positive b before a negative c, can cause.
    """
    model, params = look_up(fit.model), fit.params
    if model.kind == "independent":
        return False
    for name, how in zip("abc", model.varies, strict=True):
        if how == WALK and params[f"var_{name}"] > 0:
            return False
    a, b, c = params["a"], params["b"], params.get("c", 0.0)
    if model.ricker:
        return a > 0 and b + c < 0
    return b + c < 0 and -1 < c < 2 + b
