"""What the analysis of one series found, and its verdict."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from stochpop import statespace
from stochpop.core.description import Description
from stochpop.core.dynamics import Derived
from stochpop.core.intervals import Interval
from stochpop.core.montecarlo import MonteCarloTest
from stochpop.core.residuals import ResidualTests
from stochpop.core.results import CountResult, plain_estimates
from stochpop.core.series import CountSeries
from stochpop.density import wording
from stochpop.density.describing import describe
from stochpop.density.fitting import Fit, select
from stochpop.density.intervals import estimates
from stochpop.density.robust import LEVEL
from stochpop.statespace import StateSpaceFit
from stochpop.tables import as_series


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(CountResult):
    """What `analyse` found. Print it for a summary in words."""

    _topic = "density"

    name: str
    n: int  #: transitions scored; or counts, in a sparse series
    models: dict[str, Fit]  #: empty if the series is too sparse for them
    counts: pd.Series  #: as analysed: any constant added, and gaps as NaN
    slope: float | None  #: the selected model's mean b + c
    bootstrap: MonteCarloTest | None
    classical: dict[str, float]  #: P values of the older tests; empty without a bootstrap
    state_space: dict[str, StateSpaceFit]  #: with `observation_error`; ranked apart, best first
    state_space_test: MonteCarloTest | None
    residuals: pd.Series
    residual_tests: ResidualTests
    warnings: tuple[str, ...]
    resampled: MonteCarloTest | None = None  #: the test with the null's own residuals for noise
    count_error_test: MonteCarloTest | None = None  #: the same with the given counting error
    #: if the other tests pass and no error was given, the least that would fail that test
    count_error_limit: float | None = None
    #: False if none would; the limit is then the whole standard deviation of the log counts
    count_error_explains: bool | None = None
    _series: CountSeries | None = field(default=None, kw_only=True)

    @property
    def best(self) -> str:
        """The model with the lowest SIC."""
        return select(self.models).model if self.models else next(iter(self.state_space))

    @property
    def margin(self) -> float | None:
        """The best density-independent SIC minus the best density-dependent SIC, of the 36."""
        return self._lowest(True).sic - self._lowest(False).sic if self.models else None

    @property
    def p_value(self) -> float | None:
        """Of the plain bootstrap, which assumes normal noise and exact counts."""
        return None if self.bootstrap is None else self.bootstrap.p_value

    def _deciding(self) -> dict[str, MonteCarloTest]:
        """The tests that must all pass. A given error is allowed for by a test with more power."""
        names = ["bootstrap", "resampled", "count_error_test"]
        if not self.count_error_test:
            names.insert(3 if self.models else 0, "state_space_test")
        return {name: test for name in names if (test := getattr(self, name))}

    @property
    def verdict(self) -> str:
        """``dependent`` or ``inverse`` (every P ≤ 0.05), ``not shown`` or ``untested``."""
        tests = self._deciding().values()
        if self.slope is None or any(test.p_value > LEVEL for test in tests):
            return "not shown"
        return "untested" if not tests else "inverse" if self.slope > 0 else "dependent"

    @cached_property
    def _estimates(self) -> tuple[dict[str, Interval], dict[str, Derived]]:
        series = self._series or as_series(self.counts)
        if self.models:
            return estimates(series, self.models[self.best])
        return statespace.estimates(series, self.state_space[self.best])

    def _lowest(self, independent: bool) -> Fit:
        return select(
            {m: f for m, f in self.models.items() if (f.kind == "independent") == independent}
        )

    def to_frame(self) -> pd.DataFrame:
        """The models, best first. Any state-space models follow, with no criteria to rank them."""
        ranked = self._model_table("sic", "aic", "aicc") if self.models else pd.DataFrame()
        apart = [
            {"model": f.model, "k": f.k, "loglik": f.loglik} | f.params
            for f in self.state_space.values()
        ]
        return pd.DataFrame([*ranked.to_dict("records"), *apart]) if apart else ranked

    def _fits(self) -> dict[str, Any]:
        return self.models | self.state_space

    def _shown(self) -> pd.DataFrame:
        table = super()._shown()
        if self.margin is None:
            return table
        also = [self._lowest(self.margin > 0).model, *self.state_space]
        return table[(table.index < 5) | table.model.isin(also)].drop(columns=["aic", "aicc"])

    def _description(self) -> Description:
        if self.models:
            return describe(self.models[self.best], *self._estimates)
        return statespace.describe(self.state_space[self.best], *self._estimates)

    def _summary(self) -> dict[str, Any]:
        limit = f"{self.count_error_limit:.2g}" if self.count_error_explains else "none"
        return {
            "counts": int(self.counts.count()),
            "verdict": self.verdict,
            "P": max((test.p_value for test in self._deciding().values()), default=None),
            "error to explain it": None if self.count_error_limit is None else limit,
            "best model": self.best,
        }

    def to_dict(self) -> dict[str, Any]:
        with_error = None
        if self.state_space:
            with_error = {
                "best": next(iter(self.state_space)),
                "test": self._simulated(self.state_space_test),
                "modes": {model: list(fit.modes) for model, fit in self.state_space.items()},
            }
        return super().to_dict() | {
            "observation_error": with_error,
            "p_value": self.p_value,
            "verdict": self.verdict,
            "margin": self.margin,
            "slope": self.slope,
            "bootstrap": self._simulated(self.bootstrap),
            "classical": self.classical,
            "residual_tests": asdict(self.residual_tests),
            "resampled": self._simulated(self.resampled),
            "count_error_test": self._simulated(self.count_error_test),
            "count_error_limit": self.count_error_limit,
            "count_error_explains": self.count_error_explains,
            **plain_estimates(self.intervals, self.quantities),
        }

    def _panels(self) -> Any:
        from stochpop.density.figure import panels_of

        return panels_of(self)

    def conclusion(self) -> list[str]:
        """The findings, a sentence each."""
        return [
            wording.headline(self),
            *([wording.selection(self)] if self.models else []),
            *wording.evidence(self),
        ]
