"""Whole fits against one statsmodels MLEModel.fit; time against length; one thread against two."""

import resource
import time
import warnings

import numpy as np
from reference_model import ReferenceModel
from timing import require, timed

from stochpop import density

GOMPERTZ = {"a": 2.0, "b": -0.4, "sigma2": 0.1, "var_b": 0.002, "phi_b": 0.5}


def simulated(length: int, replicates: int) -> np.ndarray:
    return density.simulate("gompertz(b=ar1)", GOMPERTZ, length, replicates=replicates).counts


def against_statsmodels() -> dict[str, bool]:
    ours, theirs, shortfall, outside = {}, {}, 0.0, 0
    for name in density.MODELS:
        for counts in simulated(32, 5):
            density.fit(counts, name)  # compile
            fit, seconds = timed(lambda c=counts, m=name: density.fit(c, m), repeats=5)
            ours[name] = ours.get(name, 0) + seconds / 5
            model = ReferenceModel(counts, name)
            found, seconds = timed(lambda m=model: m.fit(disp=False, cov_type="none"))
            theirs[name] = theirs.get(name, 0) + seconds / 5
            p = dict(zip(model.param_names, found.params, strict=True))
            beyond = any(
                p[f"var_{v}"] * model.size[v] ** 2 > 1e4 * p["sigma2"] for v in model.varies
            )
            outside += beyond  # the bound that keeps the likelihood finite
            if not (beyond and any("upper bound" in warning for warning in fit.warnings)):
                shortfall = max(shortfall, found.llf - fit.loglik)
    ratios = {name: theirs[name] / ours[name] for name in ours}
    overall, least = sum(theirs.values()) / sum(ours.values()), min(ratios, key=ratios.get)
    print(f"stochpop {np.mean([*ours.values()]) * 1e6:.0f} µs a fit", end="; ")
    print(f"statsmodels {np.mean([*theirs.values()]) * 1e3:.0f} ms, {overall:.0f} times as long")
    print(f"least ratio {ratios[least]:.0f}, for {least}")
    print(f"statsmodels' lead at most {shortfall:.1e}; {outside} of its fits broke the bound")
    return {"speed": ratios[least] >= 50, "likelihood": shortfall < 1e-3}


def scaling() -> dict[str, bool]:
    per_count = {}
    for length in (40, 400, 4000):
        series = simulated(length, 5)
        seconds = timed(lambda series=series: [density.fit_all(c) for c in series])[1] / 5
        per_count[length] = seconds / length
        print(f"36 models on {length} counts: {seconds * 1e3:.1f} ms")
    tests = []
    for jobs in (1, 2):
        began = time.perf_counter()
        tests.append(density.bootstrap_test(simulated(35, 1)[0], jobs=jobs))
        print(f"999 replicates, 35 counts, {jobs} thread(s): {time.perf_counter() - began:.2f} s")
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"peak memory {megabytes:.0f} MB")
    return {
        "linear": per_count[4000] < 2 * per_count[40],
        "memory": megabytes < 1000,
        "identical": np.array_equal(tests[0].simulated, tests[1].simulated),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # statsmodels often reports that it has not converged
    require(**against_statsmodels(), **scaling())
