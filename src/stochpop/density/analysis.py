"""The analysis of one series: our reading of the thesis's method, and the tests that we add."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochpop import statespace
from stochpop.core.errors import caution
from stochpop.core.residuals import ResidualTests, residual_tests
from stochpop.core.series import CountSeries
from stochpop.core.streams import Seed, check_bootstrap, labelled
from stochpop.density import robust
from stochpop.density.bootstrap import Contest
from stochpop.density.classical import classical_tests
from stochpop.density.design import FEWEST, scored
from stochpop.density.family import FAMILY, MODELS
from stochpop.density.fitting import Fit, fit_all, select
from stochpop.density.paths import mean_slope, standardised_residuals, whitened
from stochpop.density.result import Analysis
from stochpop.tables import Counts, as_series


def _cautions(fits: dict[str, Fit], tests: ResidualTests) -> list[str]:
    best = select(fits)
    warnings = [*best.warnings, *tests.warnings(best.model)]
    if left_out := [model for model in MODELS if model not in fits]:
        message = f"too few transitions for {len(left_out)} models: {', '.join(left_out)}"
        warnings.append(caution("model-left-out", message))
    if best.model.startswith("gompertz") and any(FAMILY[best.model].varies[1:]):
        message = f"the fit of {best.model} depends on the unit of the counts"
        warnings.append(caution("unit-dependent", message))
    return warnings


def _tests(contest: Contest, bootstrap: int, seed: Seed, jobs: int) -> dict[str, Any]:
    series, errors = contest.series, labelled(seed, "given error")
    own = robust.own_residuals(series, contest.null)
    found: dict[str, Any] = {
        "bootstrap": contest.test(bootstrap, seed, jobs=jobs),
        "resampled": contest.test(bootstrap, seed, own, jobs=jobs),
    }
    passed = contest.margin > 0 and all(test.p_value <= robust.LEVEL for test in found.values())
    if series.errors is not None:
        draw = robust.with_errors(series)
        found["count_error_test"] = contest.test(bootstrap, errors, draw, jobs=jobs)
    elif passed:
        limit, reached = robust.error_limit(contest, bootstrap, errors)
        found |= {"count_error_limit": limit, "count_error_explains": reached}
    older = classical_tests(series, replicates=bootstrap, seed=labelled(seed, "older"))
    return found | {"classical": older}


def _selection(series: CountSeries, bootstrap: int, seed: Seed, jobs: int) -> dict[str, Any]:
    fits = fit_all(series)
    best = select(fits)
    residuals = standardised_residuals(series, best)
    tests = residual_tests(residuals, FAMILY[best.model].memories, True, whitened(series, best)[0])
    return {
        "n": best.n,
        "models": fits,
        "slope": mean_slope(series, best),
        "residuals": pd.Series(residuals, series.times),
        "residual_tests": tests,
        "warnings": _cautions(fits, tests),
    } | (_tests(Contest(series, fits), bootstrap, seed, jobs) if bootstrap else {})


def _state_space(series: CountSeries, bootstrap: int, seed: Seed) -> dict[str, Any]:
    fits = [statespace.fit_state_space(series, model) for model in statespace.STATE_SPACE]
    found: dict[str, Any] = {}
    if bootstrap:
        own = labelled(seed, "error")
        found["state_space_test"] = statespace.ratio_test(series, fits[0], bootstrap, own)
    if statespace.gain(series.trimmed()) > np.log(len(series.seen) - 1):  # by SIC
        fits.reverse()
    return found | {"state_space": {fit.model: fit for fit in fits}}


def _sparse(series: CountSeries, bootstrap: int, seed: Seed) -> dict[str, Any]:
    """With too few runs of counts for the 36 models, the state-space test stands in their place."""
    found = _state_space(series, bootstrap, seed)
    if bootstrap:
        free, own = found["state_space"][statespace.STATE_SPACE[0]], labelled(seed, "resampled")
        found["resampled"] = statespace.ratio_test(series, free, bootstrap, own, resample=True)
    best = next(iter(found["state_space"].values()))
    residuals = best.residuals(series)
    message = (
        f"only {len(scored(series.logs))} counts follow two others, too few for the 36 models: "
        "the state-space test is used"
    )
    return found | {
        "n": len(series.seen),
        "models": {},
        "slope": best.params["c"] - 1 if "c" in best.params else None,
        "residuals": pd.Series(residuals, series.times),
        "residual_tests": residual_tests(residuals, 1),
        "warnings": [caution("sparse", message)],
    }


def analyse(
    counts: Counts,
    *,
    name: str = "all",
    bootstrap: int = 999,
    seed: Seed = 0,
    add: float = 0.0,
    jobs: int = 1,
    observation_error: bool = False,
    se: ArrayLike | str | None = None,
    count_error: float | None = None,
) -> Analysis:
    """Fit the 36 models to a series, select one by SIC, test it, and check its residuals.

    NaN is a gap, and so is a zero unless `add` lifts every count. `bootstrap` is the number of
    replicates, 0 for no test; `jobs` threads share them, with the same result.

    `se` gives each count's standard error, or names that column of a DataFrame; `count_error` is
    one standard deviation for all the log counts. The verdict then allows for that error. With
    neither, the result says how much error would explain it away. `observation_error` adds the two
    state-space models and their test, which a series too sparse for the 36 models always gets.
    """
    check_bootstrap(bootstrap)
    given = as_series(counts, se, count_error, find_se=True)
    series = given.plus(add)
    found: dict[str, Any] = {"bootstrap": None, "classical": {}}
    found |= {"state_space": {}, "state_space_test": None}
    if len(scored(series.logs)) < FEWEST:
        found |= _sparse(series, bootstrap, seed)
    else:
        found |= _selection(series, bootstrap, seed, jobs)
        found |= _state_space(series, bootstrap, seed) if observation_error else {}
    warnings = [*series.warnings, *series.zeros_warning(), *found.pop("warnings")]
    warnings += [warning for fit in found["state_space"].values() for warning in fit.warnings]
    sampling = robust.sampling_error(given) if found.get("count_error_explains") else 0.0
    if sampling >= found.get("count_error_limit", np.inf):
        message = f"with counts so small, sampling alone gives an error of about {sampling:.2g}"
        warnings.append(caution("small-counts", f"{message}, enough to explain the result"))
    counted = pd.Series(np.exp(series.logs), series.times)
    return Analysis(name, counts=counted, warnings=tuple(warnings), _series=series, **found)
