"""Made-up files on which release 0.1.0 was confident and wrong, and the lynx."""

import json

import numpy as np
import pandas as pd
import pytest

from stochpop import risk


@pytest.fixture
def forecast(run, root):
    def call(name, *flags):
        code, out, err = run("risk", root / "tests/cases" / f"{name}.csv", "--json", *flags)
        assert code == 0, err
        (result,) = json.loads(out)
        return result | result["curve"][-1]

    return call


@pytest.mark.parametrize(
    ("name", "threshold", "years", "drift", "variance", "chance"),
    [
        ("gap-hides-decline", 100, 15, -0.07916, 0.02243, 0.84),
        ("decline-as-flat-walk", 40, 25, -0.04068, None, 0.20),
        ("sparse-census", 50, 20, -0.03589, 0.006097, 0.34),
    ],
)
def test_dennis(forecast, name, threshold, years, drift, variance, chance):
    flags = ["--threshold", threshold, "--years", years]
    walk, default = forecast(name, *flags, "--model", "exponential"), forecast(name, *flags)
    params = walk["models"][0]["params"]
    assert params["a"] == pytest.approx(drift, abs=5e-6)
    assert variance is None or params["sigma2"] == pytest.approx(variance, rel=3e-4)
    assert walk["risk"] == default["unregulated"] == pytest.approx(chance, abs=0.02)
    assert default["trend"] < 0 and default["low"] < chance < default["high"]


@pytest.mark.parametrize(
    ("name", "years", "least"), [("gap-hides-decline", 15, 0.5), ("crash-in-a-gap", 20, 0.3)]
)
def test_a_fall_between_censuses_counts(forecast, name, years, least):
    flags = ["--threshold", 100, "--years", years]
    default = forecast(name, *flags)
    assert default["trend"] < 0 and default["risk"] > least
    for model in ("sic", "ricker", "E2"):
        warnings = forecast(name, *flags, "--model", model, "--bootstrap", 0)["warnings"]
        assert any("[changes-left-out]" in warning for warning in warnings)


def test_the_lynx_does_not_explode(forecast):
    lynx = forecast("../../data/lynx", "--threshold", 1, "--years", 20)
    assert lynx["risk"] < 0.02 and max(row["high"] for row in lynx["forecast"]) < 50_000
    medians = [row["median"] for row in lynx["forecast"]]
    assert min(medians[:7]) < 0.7 * max(medians[7:12])  # it falls from this peak, and cycles back


def test_logged_counts(forecast, run, root):
    flags = ["--decline", 0.5, "--years", 10]
    assert "[looks-logged]" in forecast("logged-counts", *flags)["warnings"][0]
    assert "[looks-logged]" in run("noise", root / "tests/cases/logged-counts.csv")[2]
    logged, plain = (
        forecast("logged-counts", *flags, "--log", "e"),
        forecast("logged-counts-unlogged", *flags),
    )
    for key in ("threshold", "trend", "process_variance", "risk"):
        assert logged[key] == pytest.approx(plain[key], rel=0.03)
    assert "looks-logged" not in str(logged["warnings"] + plain["warnings"])
    code, _, err = run("density", root / "tests/cases/logged-negative.csv", "--count", "log_count")
    assert code == 2 and "--log" in err and "--missing" not in err


def test_standard_errors_arrive_the_same_by_every_road(forecast, root, tmp_path):
    table = pd.read_csv(root / "tests/cases/rain-as-series.csv").drop(columns="rain").drop([3, 9])
    table.loc[5, "sehat"] = np.nan
    spread = np.sqrt(np.log1p((table.sehat / table.Nhat) ** 2)) / np.log(10)
    table.to_csv(tmp_path / "plain.csv", index=False)
    table.assign(Nhat=np.log10(table.Nhat), sehat=spread).to_csv(tmp_path / "logs.csv", index=False)
    flags = ["--decline", 0.5, "--years", 10, "--se", "sehat"]
    found = forecast(tmp_path / "plain", *flags)
    assert found["threshold"] == 30.5 and found["counted"] > found["risk"] + 0.1
    assert "first at 2000, and get the typical relative error [missing-se]" in found["warnings"][1]
    assert forecast(tmp_path / "logs", *flags, "--log", 10)["risk"] == pytest.approx(found["risk"])
    by_year = table.set_index("year")
    for counts, se in [
        (table, "sehat"),
        (by_year.Nhat, by_year.sehat[::-1]),
        (by_year.Nhat, list(by_year.sehat)),
        by_year.reindex(range(1995, 2020)).to_numpy().T,
    ]:
        assert risk.analyse(counts, decline=0.5, years=10, se=se).curve.risk[9] == found["risk"]


def test_a_decline_is_from_each_series_own_last_count(run, tmp_path):
    counts = {"a": [50, 70, 60, 90, 100], "b": [9, 7, 8, 6, 5], "gone": [9, 7, 8, 2, 0]}
    pd.DataFrame(counts).rename_axis("year").to_csv(tmp_path / "in.csv")
    flags = ["risk", tmp_path / "in.csv", "--decline", 0.8, "--years", 3]
    code, out, _ = run(
        *flags, "--json", "--report", tmp_path / "a.html", "--csv", tmp_path / "a.csv"
    )
    a, b, gone = json.loads(out)
    assert (code, a["threshold"], b["threshold"]) == (0, 20, 1)
    assert (gone["best"], gone["curve"][0]["risk"], gone["forecast"]) == ("none", 1, None)
    assert "has already fallen" in run(*flags)[1]
