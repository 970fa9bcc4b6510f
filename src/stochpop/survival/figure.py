"""The figure of an analysis: the data, the best model, and its diagnostics."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import stats

from stochpop.plots import COLOURS, DOTS, against_null, titled_panels
from stochpop.survival.variance import profile_loglik


def draw(result: Any) -> Figure:
    figure, axes = titled_panels(result.name, 2)
    rows, pooled = result.cohorts, result.models["binomial"].params["mean"]
    share = rows.survivors / rows.n
    low, high = np.array(stats.binom.interval(0.95, rows.n, pooled)) / rows.n.to_numpy()
    axes[0].vlines(rows.year, low, high, color="0.85", linewidth=6)
    axes[0].plot(rows.year, share, linestyle="", **DOTS)
    axes[0].set(title="Survivorship, and the range of luck", xlabel="Year", ylabel="Survivorship")
    axes[0].xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes[1].plot(rows.n, share, linestyle="", **DOTS)
    axes[1].set(title="Against cohort size", xlabel="Animals at the start", ylabel="Survivorship")
    variances = np.linspace(0, min(1.3 * result.variance_interval[1], 0.25), 60)
    drop = profile_loglik(rows.n, rows.survivors, variances) - result.models["beta-binomial"].loglik
    axes[2].axvspan(*result.variance_interval, color=COLOURS["beta-binomial"], alpha=0.15, lw=0)
    axes[2].plot(variances, np.exp(drop), color=COLOURS["beta-binomial"])
    axes[2].set(title="95% interval", xlabel="Environmental variance", ylabel="Relative likelihood")
    against_null(axes[3], result.monte_carlo_g_test, "G")
    return figure
