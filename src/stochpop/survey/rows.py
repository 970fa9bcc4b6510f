"""One series' row of a survey."""

from typing import Any

import numpy as np

from stochpop import density, statespace
from stochpop.core.errors import InputError
from stochpop.core.streams import labelled
from stochpop.tables import as_series

LEVEL = 0.05
COLUMNS = (
    *("name", "counts", "n", "best", "kind", "margin", "slope", "p_value", "replicates"),
    *("dependent", "c", "sigma2", "tau2", "p_value_with_error", "replicates_with_error"),
    *("dependent_with_error", "failure"),
)


def survey_row(
    name: str, values: tuple[float, ...], bootstrap: int, seed: int, add: float
) -> dict[str, Any]:
    """It depends on these arguments alone, so any worker at any time gives the same row."""
    counts = np.array(values)
    row: dict[str, Any] = {"name": name, "counts": int(np.sum(counts + add > 0))}
    try:
        series = as_series(counts).plus(add)
        fits = density.fit_all(series)
        best = density.select(fits)
        slope = density.mean_slope(series, best)
        own = labelled(seed, name)
        plain = density.selection_test(series, fits, bootstrap, own, stop_above=LEVEL)
        free, regulated = (statespace.fit_state_space(series, m) for m in statespace.STATE_SPACE)
        own = labelled(seed, name, "error")
        noisy = statespace.ratio_test(series, free, regulated, bootstrap, own, LEVEL)
    except InputError as error:
        return row | {"failure": str(error)}
    except (ArithmeticError, ValueError) as error:  # one odd series must not end a long run
        return row | {"failure": f"{type(error).__name__}: {error}"}
    return row | {
        "n": best.n,
        "best": best.model,
        "kind": best.kind,
        "margin": plain.statistic,
        "slope": slope,
        "p_value": plain.p_value,
        "replicates": plain.replicates,
        "dependent": plain.p_value <= LEVEL and slope is not None and slope < 0,
        **{key: regulated.params[key] for key in ("c", "sigma2", "tau2")},
        "p_value_with_error": noisy.p_value,
        "replicates_with_error": noisy.replicates,
        "dependent_with_error": noisy.p_value <= LEVEL,
    }
