"""One series' row of a survey."""

from typing import Any

import numpy as np

from stochpop import density
from stochpop._errors import InputError
from stochpop._streams import labelled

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
    options: dict[str, Any] = {"replicates": bootstrap, "stop_above": LEVEL, "add": add}
    try:
        result = density.analyse(counts, bootstrap=0, add=add)
        plain = density.bootstrap_test(counts, seed=labelled(seed, name), **options)
        noisy = density.state_space_test(counts, seed=labelled(seed, name, "error"), **options)
        params = density.fit_state_space(counts, add=add).params
    except InputError as error:
        return row | {"failure": str(error)}
    except (ArithmeticError, ValueError) as error:  # one odd series must not end a long run
        return row | {"failure": f"{type(error).__name__}: {error}"}
    return row | {
        "n": result.n,
        "best": result.best,
        "kind": result.models[result.best].kind,
        "margin": result.margin,
        "slope": result.slope,
        "p_value": plain.p_value,
        "replicates": plain.replicates,
        "dependent": plain.p_value <= LEVEL and result.slope is not None and result.slope < 0,
        **{key: params[key] for key in ("c", "sigma2", "tau2")},
        "p_value_with_error": noisy.p_value,
        "replicates_with_error": noisy.replicates,
        "dependent_with_error": noisy.p_value <= LEVEL,
    }
