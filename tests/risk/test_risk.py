"""Quasi-extinction curves, against closed forms."""

import json

import numpy as np
import pytest
from scipy import stats

from stochpop import InputError, data, density, noise, risk

ELK, YEARS = data.teton_elk(), np.arange(1, 31)


def test_closed_form_is_scipys_inverse_gaussian():
    drift, variance, distance = -0.05, 0.04, 1.2
    shape = distance**2 / variance
    theirs = stats.invgauss.cdf(YEARS, distance / -drift / shape, scale=shape)
    assert risk.drift_curve(drift, variance, distance, YEARS) == pytest.approx(theirs)


def test_simulated_random_walk_follows_the_closed_form():
    fit = density.fit(ELK, "exponential")
    drift, variance = fit.params.values()
    distance = np.log(1804 / 600) + 0.5826 * variance**0.5  # for a yearly census
    expected = risk.drift_curve(drift, variance, distance, YEARS)
    assert risk.curve(ELK, fit, 600, 30, paths=50_000) == pytest.approx(expected, abs=0.007)


@pytest.mark.parametrize("model", noise.MODELS)
def test_first_step_of_a_noise_model_is_its_cdf(model):
    fit = noise.fit(ELK, model)
    expected = noise.distribution(model, fit.params, 1804).cdf(1300)
    assert risk.curve(ELK, fit, 1300, 1, paths=40_000)[0] == pytest.approx(expected, abs=0.008)


@pytest.mark.parametrize("model", ["gompertz2", "ricker(a=walk,b=random)", "ricker(b=walk)"])
def test_first_step_of_a_density_model_is_the_filters_forecast(model):
    from reference_model import ReferenceModel

    counts = ELK.to_numpy()[:20]
    fit, ahead = density.fit(counts, model), ReferenceModel(np.r_[counts, 1.0], model)
    run = ahead.filter([fit.params[name] for name in ahead.param_names], return_ssm=True)
    normal = stats.norm(run.forecasts[0, -1], run.forecasts_error_cov[0, 0, -1] ** 0.5)
    expected = normal.cdf(np.log(1550 / counts[-1]))
    assert risk.curve(counts, fit, 1550, 1, paths=40_000)[0] == pytest.approx(expected, abs=0.008)


@pytest.mark.parametrize("model", [*density.MODELS[::5], "D2", "gompertz-state-space"])
def test_curves_and_bands_rise(model):
    curve = risk.analyse(ELK, 1000, 8, model=model, bootstrap=19).curve
    assert (curve.diff().dropna() >= 0).all().all() and (curve.low <= curve.high).all()
    assert 0 < curve.risk.iloc[-1] < 1


def test_a_threshold_above_the_last_count_is_refused():
    with pytest.raises(InputError, match="last positive count, 1804"):
        risk.analyse(ELK, 2000, 10)


@pytest.mark.parametrize("replicates", [0, 19])
def test_command(run, root, tmp_path, replicates):
    flags = ["--threshold", 800, "--years", 5, "--bootstrap", replicates, "--json"]
    files = ["--report", tmp_path / "a.html", "--csv", tmp_path / "a.csv"]
    code, out, _ = run("risk", root / "data/teton_elk.csv", *flags, *files)
    (elk,) = json.loads(out)
    assert (code, elk["best"], len(elk["curve"])) == (0, "ricker", 5)
    assert (elk["curve"][-1]["high"] is None) == (replicates == 0)
    assert "threshold 800" in (tmp_path / "a.html").read_text("utf-8")


def test_a_forecast_says_what_it_rests_on():
    def codes(counts, threshold, years, **options):
        return str(risk.analyse(counts, threshold, years, **{"bootstrap": 0} | options))

    falling = np.round(1000 * 0.85 ** np.arange(20))  # made up
    assert "[models-disagree]" in codes(falling, 23, 10, model="gompertz-state-space")
    assert "risk is understated" in codes(ELK.mask(ELK.index == 1970, 0), 800, 5)
    assert "from 3970 to 3980" in codes(ELK.set_axis(2 * ELK.index), 800, 5)
    lynx = codes(data.lynx(), 10, 5, bootstrap=19)
    assert "so there is no band" in lynx and "95% band" not in lynx
    with pytest.raises(InputError, match="last count is zero"):
        codes([*falling, 0], 100, 5)
