"""Tests of density dependence with time-varying coefficients, after Zeng (1996).

Functions take evenly spaced counts: an array with NaN for a gap, or a Series indexed by time.
"""

from stochpop.density.analysis import analyse
from stochpop.density.bootstrap import Contest, bootstrap_test
from stochpop.density.boundedness import bounded
from stochpop.density.classical import classical_tests
from stochpop.density.describing import describe
from stochpop.density.design import scored
from stochpop.density.family import MODELS
from stochpop.density.fitting import Fit, fit, fit_all, select
from stochpop.density.intervals import estimates
from stochpop.density.paths import coefficient_paths, mean_slope
from stochpop.density.readings import Reading, run_readings
from stochpop.density.result import Analysis
from stochpop.density.robust import own_residuals, resampled_test, with_one_error
from stochpop.density.simulation import simulate
from stochpop.density.stability import stability
from stochpop.statespace import fit_state_space, state_space_test

__all__ = [
    "MODELS",
    "Analysis",
    "Fit",
    "Reading",
    "analyse",
    "bootstrap_test",
    "bounded",
    "classical_tests",
    "coefficient_paths",
    "fit",
    "fit_all",
    "fit_state_space",
    "resampled_test",
    "run_readings",
    "select",
    "simulate",
    "stability",
    "state_space_test",
]
