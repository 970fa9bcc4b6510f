"""Counts with gaps and errors: one filter, and its fits, tests and futures.

The public names among these are offered by `stochpop.density`.
"""

from stochpop.statespace.fitting import STATE_SPACE, StateSpaceFit, fit_state_space
from stochpop.statespace.testing import ratio_test, state_space_test

__all__: list[str] = []
