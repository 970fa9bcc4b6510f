"""The house style, and figures that are drawn more than once."""

from stochpop.plots.style import COLOURS, PALETTE, panels, with_error

__all__ = ["COLOURS", "PALETTE", "panels", "with_error"]
