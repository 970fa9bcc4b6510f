"""Four older tests, each of which looks for one constant, first-order slope."""

import numpy as np
from scipy import special

from stochpop.core.montecarlo import MonteCarloTest, Seed, check_size, stream
from stochpop.core.types import Floats
from stochpop.density.kalman import require_transitions
from stochpop.tables import Counts, as_series

CHUNK = 2_000_000  # simulated counts held at once


def slope_t(density: Floats, rate: Floats) -> Floats:
    """The t statistic of the regression of rate on density, along the last axis."""
    x, y = (v - v.mean(axis=-1, keepdims=True) for v in (density, rate))
    xx, xy, yy = (np.sum(v, axis=-1) for v in (x * x, x * y, y * y))
    return xy * np.sqrt((x.shape[-1] - 2) / np.maximum(xx * yy - xy**2, 1e-300))


def classical_tests(
    counts: Counts, *, replicates: int = 999, seed: Seed = 0, add: float = 0.0
) -> dict[str, float]:
    """Run four older tests of density dependence, on every pair of consecutive counts.

    With X = ln N:

    - ``morris`` regresses X_{t+1} on X_t, and asks a t table whether the slope is below 1.
    - ``bulmer`` asks whether Σ(X_t − mean)² / Σ(X_{t+1} − X_t)² is too small for a random walk
      without drift. The ratio's distribution is simulated, so that gaps are allowed for.
    - ``pollard`` shuffles the changes in X, and compares their correlation with X_t. A change
      across a gap stays in place.
    - ``dennis-taper`` compares the Ricker slope's t with its values under exponential growth.

    Parameters
    ----------
    counts, replicates, seed, add
        As for `bootstrap_test`.

    Returns
    -------
    dict
        The one-sided P value of each test.

    Examples
    --------
    >>> from stochpop import data, density
    >>> round(density.classical_tests(data.teton_elk())["morris"], 3)
    0.007
    """
    check_size("replicates", replicates)
    series = as_series(counts).plus(add)
    require_transitions(series)
    logs, seen = series.logs, series.seen
    x, spans = logs[seen], np.diff(seen)
    single, changes = np.flatnonzero(spans == 1), np.diff(x)
    rates = changes[single]

    def gompertz(x: Floats) -> Floats:
        return slope_t(x[..., single], np.diff(x)[..., single])

    def ricker(x: Floats) -> Floats:
        before = x[..., single]
        return slope_t(np.exp(before - before.max(axis=-1, keepdims=True)), np.diff(x)[..., single])

    def bulmer(x: Floats) -> Floats:
        return x.var(axis=-1) / np.mean(np.diff(x)[..., single] ** 2, axis=-1)

    def walks(rng: np.random.Generator, rows: int, drift: float = 0.0) -> Floats:
        return rng.normal(drift * spans, rates.std(ddof=1) * np.sqrt(spans), (rows, len(spans)))

    def shuffles(rng: np.random.Generator, rows: int) -> Floats:
        steps = np.tile(changes, (rows, 1))
        steps[:, single] = rng.permuted(steps[:, single], axis=1)
        return steps

    found = {"morris": float(special.stdtr(len(single) - 2, gompertz(x)))}
    chunks = np.array_split(range(replicates), 1 + replicates * len(x) // CHUNK)
    for index, (name, statistic, null) in enumerate(
        [
            ("bulmer", bulmer, walks),
            ("pollard", gompertz, shuffles),
            ("dennis-taper", ricker, lambda rng, rows: walks(rng, rows, rates.mean())),
        ]
    ):
        rng, simulated = stream(seed, index), []
        for chunk in chunks:
            steps = np.pad(null(rng, len(chunk)), ((0, 0), (1, 0)))
            simulated.append(statistic(x[0] + steps.cumsum(axis=1)))
        found[name] = MonteCarloTest(-float(statistic(x)), -np.concatenate(simulated)).p_value
    return found


def older_tests(p_values: dict[str, float], driven: bool) -> str:
    """What `classical_tests` found, in a paper's words. They ignore what is `driven`."""
    p = {k: "P < 0.001" if value < 0.001 else f"P = {value:.2g}" for k, value in p_values.items()}
    alone = ", on the counts alone" if driven else ""
    return (
        f"For comparison{alone}, the test of Bulmer (1975) gives "
        f"{p['bulmer']}, that of Pollard et al. (1987) {p['pollard']}, and that of Dennis & Taper "
        f"(1994) {p['dennis-taper']}. A plain regression of each log count on the last gives "
        f"{p['morris']}, but raises many false alarms."
    )
