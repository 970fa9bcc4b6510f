"""Density dependence across many series. This goes beyond the papers."""

from stochpop.survey.running import run

__all__ = ["run"]
