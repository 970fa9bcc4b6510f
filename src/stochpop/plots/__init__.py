"""The house style, and figures that are drawn more than once."""

from stochpop.plots.diagnostics import DOTS, against_null, normality, over_time, titled_panels
from stochpop.plots.style import COLOURS, PALETTE, as_text, panels, png, with_error

__all__ = ["COLOURS", "PALETTE", "as_text", "panels", "with_error"]
