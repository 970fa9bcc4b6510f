"""One series' row of a survey."""

from typing import Any

import numpy as np

from stochpop import density, statespace
from stochpop.core.errors import InputError
from stochpop.core.series import CountSeries
from stochpop.core.streams import Seed, labelled
from stochpop.tables import as_series

LEVEL = 0.05
METHOD = 2  # rows from release 0.1.0 have none, and are marked as method 1
ERRORS = {"10": 0.1, "20": 0.2}  # counting errors that a detection is tried against
COLUMNS = (
    *("name", "counts", "n", "best", "kind", "margin", "slope", "p_value", "replicates"),
    *("dependent", "c", "sigma2", "tau2", "p_value_with_error", "replicates_with_error"),
    *("dependent_with_error", "failure", "method", "p_value_resampled", "survives_crashes"),
    *(f"{measure}_{name}" for name in ERRORS for measure in ("p_value_error", "survives_error")),
)


def _selection(series: CountSeries, bootstrap: int, seed: Seed) -> dict[str, Any]:
    """The plain bootstrap; then each harder one, for as long as the detection survives."""
    fits = density.fit_all(series)
    best, contest = density.select(fits), density.Contest(series, fits)
    slope, plain = density.mean_slope(series, best), contest.test(bootstrap, seed, stop_above=LEVEL)
    passes = plain.p_value <= LEVEL and slope is not None and slope < 0
    row: dict[str, Any] = {
        "n": best.n,
        "best": best.model,
        "kind": best.kind,
        "margin": contest.margin,
    }
    row |= {"slope": slope, "p_value": plain.p_value, "replicates": plain.replicates}
    row["dependent"] = passes
    harder: dict[tuple[str, str], float | None] = {
        ("p_value_resampled", "survives_crashes"): None
    } | {(f"p_value_error_{name}", f"survives_error_{name}"): sd for name, sd in ERRORS.items()}
    for (p_value, survives), error in harder.items():
        if passes:
            draw = (
                density.with_one_error(series, error)
                if error
                else density.own_residuals(series, contest.null)
            )
            own = labelled(seed, "given error") if error else seed
            row[p_value] = p = contest.test(bootstrap, own, draw, stop_above=LEVEL).p_value
            passes = p <= LEVEL
        row[survives] = passes
    return row


def _state_space(series: CountSeries, bootstrap: int, seed: Seed) -> dict[str, Any]:
    free, regulated = (statespace.fit_state_space(series, m) for m in statespace.STATE_SPACE)
    test = statespace.ratio_test(series, free, bootstrap, labelled(seed, "error"), stop_above=LEVEL)
    return {key: regulated.params[key] for key in ("c", "sigma2", "tau2")} | {
        "p_value_with_error": test.p_value,
        "replicates_with_error": test.replicates,
        "dependent_with_error": test.p_value <= LEVEL,
    }


def survey_row(
    name: str, values: tuple[float, ...], bootstrap: int, seed: int, add: float
) -> dict[str, Any]:
    """It depends on these arguments alone, so any worker at any time gives the same row."""
    counts = np.array(values)
    row: dict[str, Any] = {"name": name, "counts": int(np.sum(counts + add > 0)), "method": METHOD}
    try:
        series = as_series(counts).plus(add)
        row |= _state_space(series, bootstrap, labelled(seed, name))
        return row | _selection(series, bootstrap, labelled(seed, name))
    except InputError as error:  # a sparse series keeps its state-space test
        return row | {"failure": str(error)}
    except (ArithmeticError, ValueError) as error:  # one odd series must not end a long run
        return row | {"failure": f"{type(error).__name__}: {error}"}
