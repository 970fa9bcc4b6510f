"""The house style, and figures that are drawn more than once."""

from stochpop.plots.style import COLOURS, PALETTE, as_text, panels, with_error

__all__ = ["COLOURS", "PALETTE", "as_text", "panels", "with_error"]
