"""The figure of each kind of analysis: the data, the best model, and its diagnostics."""

from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import stats

from stochpop._types import Floats
from stochpop.plots.style import COLOURS, as_text, panels

DOTS: dict[str, Any] = {"color": COLOURS["data"], "marker": "o", "markersize": 3}


def _over_time(ax: Axes, counts: Any, title: str = "The counts") -> None:
    ax.plot(counts.index, counts.to_numpy(), linewidth=0.9, **DOTS)
    ax.set(title=title, xlabel="Time", ylabel="Count")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _normality(ax: Axes, residuals: Floats, model: str) -> None:
    ax.axline((0, 0), slope=1, color=COLOURS["guide"], linewidth=1)
    ax.plot(*stats.probplot(residuals[np.isfinite(residuals)], fit=False), linestyle="", **DOTS)
    ax.set(title="Residuals: normal if on the line", xlabel="Normal quantile", ylabel=model)


def _against_null(ax: Axes, test: Any, statistic: str) -> None:
    if test is None:
        ax.remove()
        return
    ax.hist(test.simulated, bins=30, color="0.75", linewidth=0)
    ax.axvline(test.statistic, color=COLOURS["data"])
    ax.set(title="The data (line) against chance", xlabel=statistic, ylabel="Replicates")


def _survival(result: Any, axes: Any) -> None:
    from stochpop.survival import profile_loglik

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
    _against_null(axes[3], result.monte_carlo_g_test, "G")


def _noise(result: Any, axes: Any) -> None:
    from stochpop.noise import distribution, expected

    best, lags = result.models[result.best], result.feedback
    grid = np.linspace(result.before.min(), result.before.max(), 200)
    band = distribution(best.model, best.params, grid).interval(0.9)
    axes[1].fill_between(grid, *band, color=COLOURS[best.model], alpha=0.25, linewidth=0)
    axes[1].plot(grid, expected(best.params, grid), color=COLOURS[best.model])
    axes[1].plot(result.before, result.after, linestyle="", **DOTS)
    axes[1].set(title=f"{best.model}, with a 90% band", xlabel="Count", ylabel="Next count")
    _normality(axes[2], result.residuals, best.model)
    if lags is None:
        axes[0].remove()
        axes[3].remove()
        return
    _over_time(axes[0], result.counts)
    axes[3].fill_between(lags.lag, -lags.limit, lags.limit, color="0.9")
    axes[3].bar(lags.lag, lags.prcf, 0.5)
    axes[3].set(
        title="Feedback, and its range by chance", xlabel="Lag", ylabel="PRCF", ylim=(-1, 1)
    )


def _density(result: Any, axes: Any) -> None:
    counts = result.counts
    _over_time(axes[0], counts)
    axes[1].axhline(0, color=COLOURS["guide"], linewidth=1)
    axes[1].plot(np.log10(counts.shift()), np.log(counts).diff(), linestyle="", **DOTS)
    axes[1].set(title="Growth against density", xlabel="log₁₀ count", ylabel="Growth rate")
    _normality(axes[2], result.residuals.to_numpy(), result.best)
    _against_null(axes[3], result.bootstrap, "Lead of density dependence in SIC")


def _risk(result: Any, axes: Any) -> None:
    _over_time(axes[0], result.counts, "The counts and the threshold")
    axes[0].axhline(result.threshold, color=COLOURS["guide"], linestyle="--", linewidth=1)
    curve = result.curve
    axes[1].fill_between(curve.step, curve.low, curve.high, alpha=0.2, linewidth=0)
    axes[1].plot(curve.step, curve.risk, label=result.best)
    if result.best != "exponential":
        axes[1].plot(
            curve.step, curve.unregulated, "--", color=COLOURS["independent"], label="exponential"
        )
    axes[1].set(xlabel="Time steps ahead", ylabel="Chance of having fallen", ylim=(-0.01, 1.01))
    axes[1].legend(loc="upper left")


def plot_result(result: Any) -> Figure:
    draw = {"survival": _survival, "noise": _noise, "density": _density, "risk": _risk}[
        result._topic
    ]
    with rc_context():  # the user's own style is left as it was
        figure, axes = panels(1, 2) if draw is _risk else panels(2, 2, height=5.4)
        draw(result, axes.ravel())
        if result.name != "all":
            figure.suptitle(as_text(result.name))
    return figure
