"""Panels that the figures of several analyses share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import stats

from stochpop.core.types import Floats
from stochpop.plots.style import COLOURS, as_text, panels

DOTS: dict[str, Any] = {"color": COLOURS["data"], "marker": "o", "markersize": 3}


def over_time(ax: Axes, counts: Any, title: str = "The counts") -> None:
    ax.plot(counts.index, counts.to_numpy(), linewidth=0.9, **DOTS)
    ax.set(title=title, xlabel="Time", ylabel="Count")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def normality(ax: Axes, residuals: Floats, model: str) -> None:
    ax.axline((0, 0), slope=1, color=COLOURS["guide"], linewidth=1)
    ax.plot(*stats.probplot(residuals[np.isfinite(residuals)], fit=False), linestyle="", **DOTS)
    ax.set(title="Residuals: normal if on the line", xlabel="Normal quantile", ylabel=model)


def against_null(ax: Axes, test: Any, statistic: str) -> None:
    if test is None:
        ax.remove()
        return
    ax.hist(test.simulated, bins=30, color="0.75", linewidth=0)
    ax.axvline(test.statistic, color=COLOURS["data"])
    ax.set(title="The data (line) against chance", xlabel=statistic, ylabel="Replicates")


def titled_panels(name: str, rows: int) -> tuple[Figure, Any]:
    """Rows of two panels, as a flat list, under the name of the series."""
    figure, axes = panels(rows, 2, height=5.4 if rows == 2 else None)
    if name != "all":
        figure.suptitle(as_text(name))
    return figure, axes.ravel()
