"""The tracking experiments simulate what they say, and smooth as the library does."""

import numpy as np
import pytest
import statsmodels.api as sm

from stochpop import density
from stochpop.core.errors import InputError
from stochpop.density import tracking
from stochpop.density.tracking import Setting


@pytest.mark.parametrize("start", ["fixed", "diffuse"])
@pytest.mark.parametrize("slope", ["ar1", "random", "walk", "wave", "step", "two"])
def test_a_followed_slope_is_the_smoothed_one(slope, start):
    setting = Setting("walk", var_a=0.05) if slope == "two" else Setting(slope)
    for trial in tracking.trials(setting, 3):
        fit = density.fit(np.exp(trial.logs), trial.model, start=start)
        paths = density.coefficient_paths(np.exp(trial.logs), fit)
        params, path, sd = tracking.follow(trial, start)
        assert params == pytest.approx(fit.params, rel=1e-3, abs=1e-6)
        assert path == pytest.approx(paths.b.to_numpy(), abs=1e-4)
        assert sd == pytest.approx(paths.b_sd.to_numpy(), abs=1e-4)


@pytest.mark.parametrize("regression", [False, True])
@pytest.mark.parametrize("slope", ["ar1", "random", "walk", "wave", "step"])
def test_the_truth_is_the_slope_behind_each_response(slope, regression):
    series = tracking.trials(Setting(slope, noise=0.1, regression=regression), 200)
    noise = [trial.responses - 1 - trial.truth * trial.logs[1:-1] for trial in series]
    assert np.std(noise) == pytest.approx(0.1, rel=0.03)
    assert np.mean([trial.truth.std() for trial in series]) == pytest.approx(0.15, abs=0.025)


@pytest.mark.filterwarnings("ignore")
def test_the_regression_is_statsmodels_with_a_diffuse_start():
    trial = tracking.trials(Setting("step", regression=True), 1)[0]
    params, path, _ = tracking.follow(trial, "diffuse")
    model = sm.tsa.statespace.MLEModel(trial.responses, k_states=2, initialization="diffuse")
    model["design"] = sm.add_constant(trial.logs[1:-1]).T[None]
    model["transition"] = model["selection"] = np.eye(2)
    model["obs_cov"], model["state_cov"] = [[params["sigma2"]]], np.diag([0, params["var_b"]])
    assert path == pytest.approx(model.ssm.smooth().smoothed_state[1], abs=1e-6)


def test_a_fixed_start_often_misses_the_step_that_a_diffuse_one_finds():
    steps = tracking.trials(Setting("step"), 100)
    assert tracking.scores(steps, "fixed").flat.mean() > 0.3
    assert tracking.scores(steps, "diffuse").correlation.min() > 0.8


def test_impossible_experiments_are_refused():
    for wrong in ({"slope": "ramp"}, {"slope": "walk", "noise": 0}, {"slope": "step", "var_a": 1}):
        with pytest.raises(InputError):
            Setting(**wrong)
    with pytest.raises(InputError, match="regression"):
        tracking.selections(tracking.trials(Setting("step", regression=True), 1))
