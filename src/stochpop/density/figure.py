"""The figure of an analysis: the data, the best model, and its diagnostics."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from stochpop.plots import COLOURS, DOTS, against_null, normality, over_time, titled_panels


def draw(result: Any) -> Figure:
    figure, axes = titled_panels(result.name, 2)
    counts = result.counts
    over_time(axes[0], counts)
    axes[1].axhline(0, color=COLOURS["guide"], linewidth=1)
    axes[1].plot(np.log10(counts.shift()), np.log(counts).diff(), linestyle="", **DOTS)
    axes[1].set(title="Growth against density", xlabel="log₁₀ count", ylabel="Growth rate")
    normality(axes[2], result.residuals.to_numpy(), result.best)
    against_null(axes[3], result.bootstrap, "Lead of density dependence in SIC")
    return figure
