"""The figure of an analysis: the data, the best model, and its diagnostics."""

from typing import Any

from matplotlib.figure import Figure

from stochpop.plots import COLOURS, over_time, titled_panels


def draw(result: Any) -> Figure:
    figure, axes = titled_panels(result.name, 1)
    over_time(axes[0], result.counts, "The counts and the threshold")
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
    return figure
