"""Quasi-extinction risk from a series of counts. This goes beyond the papers."""

from stochpop.risk.analysis import analyse
from stochpop.risk.named import check_name
from stochpop.risk.projection import curve, drift_curve
from stochpop.risk.result import Analysis

__all__ = ["Analysis", "analyse", "curve", "drift_curve"]
