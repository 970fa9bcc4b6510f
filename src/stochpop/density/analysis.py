"""The thesis's analysis of one series: select a model, test it, and check it."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stochpop.core.errors import caution
from stochpop.core.montecarlo import MonteCarloTest
from stochpop.core.residuals import ResidualTests, residual_tests
from stochpop.core.results import Result
from stochpop.core.streams import Seed, check_bootstrap, labelled
from stochpop.density.bootstrap import selection_test
from stochpop.density.classical import classical_tests
from stochpop.density.family import FAMILY, MODELS, VARIATION
from stochpop.density.fitting import Fit, fit_all, select
from stochpop.density.paths import mean_slope, standardised_residuals
from stochpop.statespace import STATE_SPACE, StateSpaceFit, fit_state_space, ratio_test
from stochpop.tables import Counts, as_series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COEFFICIENTS = ("the growth rate", "the effect of density", "the delayed effect")
MOVEMENTS = {"random": "varies at random", "walk": "drifts", "ar1": "varies with a memory"}


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    """What `analyse` found. Print it for a summary in words."""

    _topic = "density"

    name: str
    n: int  #: transitions scored
    models: dict[str, Fit]
    counts: pd.Series  #: as analysed: any constant added, and gaps as NaN
    slope: float | None  #: the selected model's mean b + c
    bootstrap: MonteCarloTest | None
    classical: dict[str, float]  #: P values of the older tests; empty without a bootstrap
    state_space: dict[str, StateSpaceFit]  #: with `observation_error`; ranked apart, best first
    state_space_test: MonteCarloTest | None
    residuals: pd.Series
    residual_tests: ResidualTests
    warnings: tuple[str, ...]

    @property
    def best(self) -> str:
        """The model with the lowest SIC."""
        return select(self.models).model

    @property
    def margin(self) -> float:
        """The best density-independent SIC minus the best density-dependent SIC."""
        return self._lowest(True).sic - self._lowest(False).sic

    @property
    def p_value(self) -> float | None:
        return None if self.bootstrap is None else self.bootstrap.p_value

    @property
    def verdict(self) -> str:
        """``dependent`` or ``inverse`` (selected, with P ≤ 0.05), ``not shown`` or ``untested``."""
        if self.slope is not None and self.p_value is None:
            return "untested"
        if self.slope is None or (self.p_value or 1) > 0.05:
            return "not shown"
        return "inverse" if self.slope > 0 else "dependent"

    def _lowest(self, independent: bool) -> Fit:
        return select(
            {m: f for m, f in self.models.items() if (f.kind == "independent") == independent}
        )

    def to_frame(self) -> pd.DataFrame:
        """The models, best first. Any state-space models follow, with no criteria to rank them."""
        table = self._model_table("sic", "aic", "aicc")
        apart = [
            {"model": f.model, "k": f.k, "loglik": f.loglik} | f.params
            for f in self.state_space.values()
        ]
        return pd.DataFrame([*table.to_dict("records"), *apart]) if apart else table

    def _fits(self) -> dict[str, Any]:
        return self.models | self.state_space

    def _shown(self) -> pd.DataFrame:
        table = self._table()
        also = [self._lowest(self.margin > 0).model, *self.state_space]
        return table[(table.index < 5) | table.model.isin(also)]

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
        }

    def _figure(self) -> "Figure":
        from stochpop.density.figure import draw  # matplotlib takes a second to load

        return draw(self)

    def conclusion(self) -> list[str]:
        """The findings, a sentence each."""
        headline = {
            "dependent": "The series shows density dependence: growth falls as numbers rise.",
            "inverse": "The series shows inverse density dependence: growth rises with numbers, "
            "which is not regulation.",
            "not shown": "Density dependence is not shown. That does not rule it out: a short "
            "series often hides it.",
            "untested": "A density-dependent model fits best, but that is no test: random walks "
            "often do the same. Run the bootstrap.",
        }[self.verdict]
        model = FAMILY[self.best]
        traits = ["the count two steps back matters too"] * (model.means == 3) + [
            f"{what} {MOVEMENTS[VARIATION[how]]}"
            for what, how in zip(COEFFICIENTS, model.varies, strict=True)
            if how
        ]
        rival = "independent" if self.margin > 0 else "dependent"
        lines = [
            headline,
            f"Of {len(self.models)} models, SIC selects {self.best} on {self.n} transitions"
            + (f", in which {' and '.join(traits)}" if traits else "")
            + f". It leads the best density-{rival} model by {abs(self.margin):.1f}.",
        ]
        if test := self.bootstrap:
            older = ", ".join(f"{name} {p:.2g}" for name, p in self.classical.items())
            older += " (morris gives many false alarms)"
            lines.append(
                f"Bootstrap P = {test.p_value:.3g} ± {test.standard_error:.1g}, from "
                f"{test.replicates} replicates. Older tests: {older}."
            )
        if self.state_space:
            line = f"Allowing for observation error, {next(iter(self.state_space))} ranks first"
            if test := self.state_space_test:
                shown = "shown" if test.p_value <= 0.05 else "not shown"
                line += f", and density dependence is {shown} (P = {test.p_value:.3g})"
            lines.append(f"{line}. Those two models score the log counts, and are ranked apart.")
        elif self.verdict == "dependent":
            lines.append("Errors in counting can imitate this, and these models assume none.")
        return lines


def analyse(
    counts: Counts,
    *,
    name: str = "all",
    bootstrap: int = 999,
    seed: Seed = 0,
    add: float = 0.0,
    jobs: int = 1,
    observation_error: bool = False,
) -> Analysis:
    """Fit the 36 models to a series, select one by SIC, test it, and check its residuals.

    NaN is a gap, and so is a zero unless `add` lifts every count. `bootstrap` is the number of
    replicates, 0 for no test; `jobs` threads share them, with the same result.
    `observation_error` adds the two state-space models, and their own test.
    """
    check_bootstrap(bootstrap)
    series = as_series(counts).plus(add)
    fits = fit_all(series)
    best = select(fits)
    residuals = standardised_residuals(series, best)
    tests = residual_tests(residuals)
    warnings = [*series.warnings, *series.zeros_warning(), *best.warnings]
    warnings += tests.warnings(best.model)
    if left_out := [model for model in MODELS if model not in fits]:
        message = f"too few transitions for {len(left_out)} models: {', '.join(left_out)}"
        warnings.append(caution("model-left-out", message))
    if best.model.startswith("gompertz") and any(FAMILY[best.model].varies[1:]):
        message = f"the fit of {best.model} depends on the unit of the counts"
        warnings.append(caution("unit-dependent", message))
    noisy = [fit_state_space(series, m) for m in STATE_SPACE if observation_error]
    test, noisy_test, older = None, None, {}
    if bootstrap and observation_error:
        noisy_test = ratio_test(series, noisy[0], noisy[1], bootstrap, labelled(seed, "error"))
    if bootstrap:
        test = selection_test(series, fits, bootstrap, seed, jobs=jobs)
        older = classical_tests(series, replicates=bootstrap, seed=labelled(seed, "older"))
    noisy.sort(key=lambda fit: fit.k * np.log(best.n) - 2 * fit.conditional)  # by SIC
    warnings += [warning for fit in noisy for warning in fit.warnings]
    return Analysis(
        name=name,
        n=best.n,
        models=fits,
        counts=pd.Series(np.exp(series.logs), series.times),
        slope=mean_slope(series, best),
        bootstrap=test,
        classical=older,
        state_space={fit.model: fit for fit in noisy},
        state_space_test=noisy_test,
        residuals=pd.Series(residuals, series.times),
        residual_tests=tests,
        warnings=tuple(warnings),
    )
