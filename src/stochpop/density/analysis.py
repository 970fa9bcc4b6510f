"""The analysis of one series: our reading of the thesis's method, the tests that we add, and the
result in words. Its headline never says more than the tests below it.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import KW_ONLY, asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochpop import statespace
from stochpop.core.errors import caution, codes
from stochpop.core.montecarlo import MonteCarloTest, Seed, check_bootstrap, labelled
from stochpop.core.residuals import ResidualTests
from stochpop.core.series import CountSeries
from stochpop.density.allowances import (
    Effect,
    Seasons,
    allowed_for,
    comparison,
    driver_methods,
    effect_sentences,
    effects_of,
    gaps_warnings,
    with_seasons,
)
from stochpop.density.bootstrap import (
    LEVEL,
    Contest,
    error_limit,
    own_residuals,
    verdict,
    with_errors,
)
from stochpop.density.classical import classical_tests, older_tests
from stochpop.density.family import FAMILY, MODELS
from stochpop.density.fitting import Fit, fit_all, select
from stochpop.density.kalman import FEWEST, scored
from stochpop.density.regulation import follows_a_trend, why_not_regulated
from stochpop.fits import RANKS, Ranking, Step, Topic
from stochpop.plots import Panel, against_null
from stochpop.statespace import STATE_SPACE, StateSpaceFit
from stochpop.tables import Counts, Covariates, as_series

DOUBTS = {
    "resampled": "a few unusual years, such as crashes, could have produced the pattern",
    "count_error_test": "the given counting error could have produced the pattern",
    "state_space_test": "the state-space test, which allows for counting error, finds none",
}


def _deciding(run: Collection[str]) -> list[str]:
    """The tests that must all pass. A given error is allowed for by a test with more power."""
    names = ["bootstrap", "resampled", "count_error_test"]
    if "count_error_test" not in run:
        names.insert(3 if "bootstrap" in run else 0, "state_space_test")
    return [name for name in names if name in run]


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Ranking):
    """What `analyse` found. Print it for a summary in words."""

    _topic = Topic(
        "Is this population regulated by its density?",
        "Errors in counting imitate density dependence, and short series often hide it. The test "
        "shows a pattern in the counts, and says nothing of its cause.",
        "For each series, the verdict on density dependence, whether that keeps it within bounds, "
        "the largest P value of the tests that the verdict rests on, and any counting error that "
        "would explain it away. No allowance is made for the number of series tested.",
        f"Lower SIC is better. {RANKS} Here a is the growth rate, b the effect of density, and c "
        "its delayed effect.",
    )

    name: str
    n: int  #: transitions scored; or counts, in a sparse series
    models: dict[str, Fit]  #: empty if the series is too sparse for them
    counts: pd.Series  #: as analysed: any constant added, and gaps as NaN
    slope: float | None  #: the selected model's mean b + c
    bootstrap: MonteCarloTest | None
    classical: dict[str, float]  #: P values of the older tests; empty without a bootstrap
    state_space: dict[str, StateSpaceFit]  #: with `observation_error`; the preferred one first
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
    _: KW_ONLY
    seed: Seed = 0  #: of the tests
    #: if there are covariates and tests, the `verdict` with all the covariates left out
    verdict_without_covariates: str | None = None
    _series: None = None  # release 0.2.0 took this argument; the fits now keep the series

    @property
    def best(self) -> str:
        """The model with the lowest SIC."""
        return select(self.models).model if self.models else next(iter(self.state_space))

    @property
    def margin(self) -> float | None:
        """The best density-independent SIC minus the best density-dependent SIC, of the 36."""
        return Contest(self.models).margin if self.models else None

    @property
    def p_value(self) -> float | None:
        """Of the plain bootstrap, which assumes normal noise and exact counts."""
        return None if self.bootstrap is None else self.bootstrap.p_value

    def _deciding(self) -> dict[str, MonteCarloTest]:
        run = {name: test for name in ("bootstrap", *DOUBTS) if (test := getattr(self, name))}
        return {name: run[name] for name in _deciding(run)}

    @property
    def verdict(self) -> str:
        """``dependent`` or ``inverse`` (every P ≤ 0.05), ``not shown`` or ``untested``."""
        return verdict(self.slope, *(test.p_value for test in self._deciding().values()))

    @property
    def regulated(self) -> bool:
        """Whether the verdict is ``dependent``, and the best model keeps the numbers in bounds."""
        if "seasons" in codes(self.warnings):  # they could explain it
            return False
        return self.verdict == "dependent" and self._why_not_regulated() is None

    def _why_not_regulated(self) -> str | None:
        if self.models:
            return why_not_regulated(self.models[self.best])
        return follows_a_trend(self.state_space[self.best])

    @property
    def effects(self) -> dict[str, Effect]:
        """Each covariate's ``estimate`` and ``interval`` in the best model, in its own units."""
        return effects_of(self._fits()[self.best])

    @property
    def seasons(self) -> int:
        """The number of seasons in a year that were allowed for, or zero."""
        fit = self._fits()[self.best]
        return len(fit._drivers.names) - len(fit._covariates) + 1 if fit._seasonal else 0

    def to_frame(self) -> pd.DataFrame:
        """The models, best first. Any state-space models follow, with no criteria to rank them."""
        rows = []
        if self.models:
            rows = self._model_table(self.models, "sic", "aic", "aicc").to_dict("records")
        for fit in self.state_space.values():
            rows.append({"model": fit.model, "k": fit.k, "loglik": fit.loglik} | fit.params)
        return pd.DataFrame(rows)

    def _fits(self) -> Mapping[str, Fit | StateSpaceFit]:
        return {**self.models, **self.state_space}

    def _shown(self) -> pd.DataFrame:
        table = super()._shown()
        if not self.models:
            return table
        contest = Contest(self.models)
        also = [contest.null.model, contest.rival.model, *self.state_space]
        return table[(table.index < 5) | table.model.isin(also)].drop(columns=["aic", "aicc"])

    def _summary(self) -> dict[str, Any]:
        limit = f"{self.count_error_limit:.2g}" if self.count_error_explains else "none"
        return {
            "verdict": self.verdict,
            "regulated": "yes" if self.regulated else "not shown",
            "P": max((test.p_value for test in self._deciding().values()), default=None),
            "error to explain it": None if self.count_error_limit is None else limit,
            "best model": self.best,
            "counts": int(self.counts.count()),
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
            "regulated": self.regulated,
            "seasons": self.seasons,
            "covariates": [
                asdict(effect) | {"interval": list(effect.interval)}
                for effect in self.effects.values()
            ],
            "verdict_without_covariates": self.verdict_without_covariates,
        }

    def conclusion(self) -> list[str]:
        """The findings, a sentence each."""
        lines, harder = [self._headline(), *effect_sentences(self.effects)], ""
        if self.verdict_without_covariates:
            lines.append(comparison(self.effects, self.verdict, self.verdict_without_covariates))
        if self.margin is not None:
            rival = "independent" if self.margin > 0 else "dependent"
            lines.append(
                f"Of {len(self.models)} models, SIC selects {self.best} on {self.n} transitions. "
                f"It leads the best density-{rival} model by {abs(self.margin):.1f}."
            )
        if self.resampled:
            harder += f" With the residuals resampled, P = {self.resampled.p_value:.3g}."
        if test := self.count_error_test:
            harder += f" With the given counting error too, P = {test.p_value:.3g}."
        if test := self.bootstrap:
            lines.append(
                f"Bootstrap P = {test.p_value:.3g} ± {test.standard_error:.1g}, from "
                f"{test.replicates} replicates.{harder}"
            )
            lines.append(older_tests(self.classical, self.models[self.best]._is_driven))
        if self.state_space:
            lines.append(self._with_observation_error("" if self.models else harder))
        return lines

    def _headline(self) -> str:
        finding = self._finding()
        if allowances := allowed_for(self._fits()[self.best]):
            return f"Allowing for {allowances}, {finding[0].lower()}{finding[1:]}"
        return finding

    def _finding(self) -> str:
        if self.verdict == "untested":
            return (
                "A density-dependent model fits best, but that is no test: random walks often do "
                "the same. Run the bootstrap."
            )
        if self.verdict == "not shown":
            passed = {name: test.p_value <= LEVEL for name, test in self._deciding().items()}
            if self.slope is not None and next(iter(passed.values())):
                doubt = next(DOUBTS[name] for name in passed if not passed[name])
                return f"Density dependence is not shown. It passes one test, but {doubt}."
            return (
                "Density dependence is not shown. That does not rule it out: a short series often "
                "hides it."
            )
        kind, effect = "density dependence", "growth falls as numbers rise"
        if self.verdict == "inverse":
            kind = "inverse density dependence, which is not regulation"
            effect = "growth rises as numbers rise"
        params = self.models[self.best].params if self.models else {}
        if params.get("c", 0) < min(params.get("b", 0), 0):
            effect += ", but with a delay, for it follows the count two steps back"
        if "seasons" in codes(self.warnings):
            return (
                f"{effect.capitalize()}. But the seasons could explain that, for the record is too "
                "short to allow for them."
            )
        if self.verdict == "dependent" and (reason := self._why_not_regulated()):
            found = (
                "Growth depends on density, but as far as these counts show, the population is not "
                f"regulated: {reason}."
            )
            if not self.count_error_explains:
                return found
            error = f"A counting error of {self.count_error_limit:.2g}"
            return f"{found} {error} would explain even that dependence away."
        if self.regulated:
            kind += ", and is regulated within bounds"
        shown = f"The series shows {kind}: {effect}."
        if (limit := self.count_error_limit) is None:
            return f"{shown} That allows for counting error."
        if not self.count_error_explains:
            return f"{shown} No amount of counting error would explain that away."
        found = (
            f"{effect.capitalize()}. But a counting error of {limit:.2g} (about {limit:.0%} of a "
            "count) would explain that away"
        )
        if "small-counts" in codes(self.warnings):
            return f"{found}, and counts this small have that much by chance. So do not rely on it."
        return f"{found}. If the counts are better than that, the series shows {kind}."

    def _with_observation_error(self, harder: str) -> str:
        preferred = next(iter(self.state_space.values()))
        gain, needed = _regulation(preferred.series)
        line = (
            "Allowing for observation error, and given the first count, regulation adds "
            f"{max(gain, 0):.1f} to the log-likelihood. SIC asks for {needed:.1f}, and so prefers "
            f"{preferred.model}."
        )
        if test := self.state_space_test:
            line += f" The test of density dependence gives P = {test.p_value:.3g}."
        return (
            f"{line}{harder} In the table, each state-space model scores different data, so its "
            "log-likelihood cannot be compared with any other."
        )

    def _panels(self) -> list[Panel]:
        panels = self._fits()[self.best]._panels()
        if test := self.count_error_test or self.resampled:
            statistic = "Lead of density dependence in SIC" if self.models else "Likelihood ratio"
            noise = "the given counting error" if self.count_error_test else "resampled noise"
            panels.append(against_null(test, statistic, f"with no density dependence, and {noise}"))
        return panels

    def _methods(self) -> Iterator[str | Step]:
        def replicates(test: MonteCarloTest) -> str:
            return f"{test.replicates:,} replicates, seed {self.seed}"

        errors_used = bool(self.count_error_test or self.state_space)
        yield from self._data_methods(self._fits()[self.best].series, errors_used)
        if "zeros" in codes(self.warnings):
            yield "Zeros were treated as missing."
        if self.models:
            yield Step(
                "A family of {} Gompertz, Ricker and density-independent models of the growth "
                "rate, reconstructed from Zeng (1996), was fitted by maximum likelihood to {} "
                "transitions, with a Kalman filter for coefficients that vary, taking the "
                "counts as exact. The model with the lowest Schwarz information criterion (SIC) "
                "was selected.",
                (len(self.models), self.n),
            )
            yield self._residual_methods(self.residual_tests)
        yield from driver_methods(self._fits()[self.best])
        if self.bootstrap:
            yield (
                "The lead of the best density-dependent model was tested by repeating the whole "
                "selection on series simulated from the best density-independent model "
                f"({replicates(self.bootstrap)}), first with normal noise and then with that "
                "model's own residuals, resampled."
            )
        if self.count_error_test:
            yield "It was also tested against a random walk with drift, seen with the given errors."
        if self.count_error_limit is not None:
            yield (
                "The least counting error that would explain the lead away was sought by "
                "bisection, against a random walk with drift seen with that error."
            )
        if self.classical:
            yield (
                "A plain regression of each log count on the last, and the tests of Bulmer (1975), "
                "Pollard et al. (1987) and Dennis & Taper (1994), were run for comparison alone."
            )
        if self.state_space:
            yield (
                "The Gompertz and exponential state-space models (Dennis et al. 2006) were fitted "
                "by maximum likelihood with a Kalman filter, and compared given the first count."
            )
        if test := self.state_space_test:
            yield f"Their likelihood ratio was tested by a bootstrap ({replicates(test)})."
            if not self.models:
                yield "That test was repeated with resampled residuals."
            if self.count_error_test:
                yield "With the errors given, the state-space test did not enter the verdict."
        if self._deciding():
            yield f"A verdict of density dependence needed P ≤ {LEVEL} in every deciding test."
            yield (
                "Regulation also needed the selected model to keep the population within bounds, "
                "about an equilibrium that lay within the range of the counts."
            )
        else:
            yield "No test of density dependence was run."
        yield "Intervals are 95% profile-likelihood intervals under the selected model."


def _regulation(series: CountSeries) -> tuple[float, float]:
    """What regulation adds to a state-space log-likelihood, and what SIC asks of it."""
    return statespace.gain(series.trimmed()) / 2, math.log(len(series.seen) - 1) / 2


def _state_space(series: CountSeries) -> dict[str, StateSpaceFit]:
    """The two fits, with the one that SIC prefers first."""
    fits = [statespace.fit_state_space(series, model) for model in STATE_SPACE]
    gain, needed = _regulation(series)
    return {fit.model: fit for fit in (reversed(fits) if gain > needed else fits)}


def _cautions(series: CountSeries, fits: dict[str, Fit], tests: ResidualTests) -> list[str]:
    if not fits:
        message = (
            f"only {len(scored(series.logs))} counts follow two others, too few for the 36 models: "
            "the state-space test is used"
        )
        return [caution("sparse", message)]
    best = select(fits)
    warnings = [*best.warnings, *best._changes_left_out(), *tests.warnings(best.model)]
    if left_out := [model for model in MODELS if model not in fits]:
        message = f"too few transitions for {len(left_out)} models: {', '.join(left_out)}"
        warnings.append(caution("model-left-out", message))
    if best.model.startswith("gompertz") and any(FAMILY[best.model].varies[1:]):
        message = f"the fit of {best.model} depends on the unit of the counts"
        warnings.append(caution("unit-dependent", message))
    return warnings


def _fitted(series: CountSeries, name: str, observation_error: bool, seed: Seed) -> Analysis:
    """The fits alone, with no test."""
    models = fit_all(series) if len(scored(series.logs)) >= FEWEST else {}
    state_space = _state_space(series) if observation_error or not models else {}
    best = select(models) if models else next(iter(state_space.values()))
    return Analysis(
        name=name,
        n=len(best._scored()),
        models=models,
        counts=pd.Series(np.exp(series.logs), series.times),
        slope=best.slope,
        bootstrap=None,
        classical={},
        state_space=state_space,
        state_space_test=None,
        residuals=pd.Series(best.residuals(), series.times),
        residual_tests=best._residual_tests(),
        warnings=(),
        seed=seed,
    )


def _tests(result: Analysis, jobs: int) -> dict[str, Callable[..., MonteCarloTest]]:
    """Those that these fits call for, each waiting for its number of replicates.

    In a sparse series the state-space test stands in for the bootstraps, and so is resampled too.
    """
    tests: dict[str, Callable[..., MonteCarloTest]] = {}
    seed = result.seed
    if result.models:
        contest = Contest(result.models)
        series, test = contest.null.series, partial(contest.test, jobs=jobs)
        tests["bootstrap"] = partial(test, seed=seed)
        tests["resampled"] = partial(test, seed=seed, draw=own_residuals(contest.null))
        if series.errors is not None:
            draw = with_errors(series)
            tests["count_error_test"] = partial(test, seed=labelled(seed, "given error"), draw=draw)
    if result.state_space:
        test = partial(statespace.ratio_test, result.state_space[STATE_SPACE[0]])
        tests["state_space_test"] = partial(test, seed=labelled(seed, "error"))
        if not result.models:
            tests["resampled"] = partial(test, seed=labelled(seed, "resampled"), resample=True)
    return tests


def _tested(result: Analysis, replicates: int, jobs: int) -> Analysis:
    """Run the tests. If no error was given, seek the least that would explain a detection away."""
    tests: dict[str, Any] = {name: test(replicates) for name, test in _tests(result, jobs).items()}
    result = replace(result, **tests)
    if not result.models:
        return result
    contest, seed = Contest(result.models), result.seed
    older = classical_tests(
        contest.null.series, replicates=replicates, seed=labelled(seed, "older")
    )
    result = replace(result, classical=older)
    exact = verdict(result.slope, tests["bootstrap"].p_value, tests["resampled"].p_value)
    if result.count_error_test or exact == "not shown":
        return result
    limit, explains = error_limit(contest, replicates, labelled(seed, "given error"))
    return replace(result, count_error_limit=limit, count_error_explains=explains)


def _verdict_alone(result: Analysis, replicates: int) -> str:
    """The verdict that `_tested` would reach. Each test stops as soon as its outcome is plain."""
    tests = _tests(result, 1)
    p_values: list[float] = []
    for name in _deciding(tests):
        if verdict(result.slope, *p_values) == "not shown":
            break
        p_values.append(tests[name](replicates, stop_above=LEVEL, hasty=True).p_value)
    return verdict(result.slope, *p_values)


def _small_counts(series: CountSeries, result: Analysis) -> list[str]:
    """Warn if what luck adds to the logs of Poisson counts would explain the result."""
    counts = series.counts[series.seen]
    if not result.count_error_explains or result.count_error_limit is None or (counts % 1).any():
        return []
    if (sampling := np.sqrt(np.mean(1 / counts))) < result.count_error_limit:
        return []
    message = f"with counts so small, sampling alone gives an error of about {sampling:.2g}"
    return [caution("small-counts", f"{message}, enough to explain the result")]


def analyse(
    counts: Counts,
    *,
    name: str = "all",
    bootstrap: int = 999,
    seed: Seed = 0,
    add: float = 0.0,
    jobs: int = 1,
    observation_error: bool = False,
    se: ArrayLike | str | None = None,
    count_error: float | None = None,
    since: float | None = None,
    until: float | None = None,
    covariates: Covariates | None = None,
    seasons: Seasons = "auto",
) -> Analysis:
    """Fit the 36 models to a series, select one by SIC, test it, and check its residuals.

    The models are those of `fit`, and the verdict is that of `verdict`.

    Parameters
    ----------
    counts, add, covariates
        As for `fit`. The covariates enter every model, and the tests hold them fixed.
    name
        What to call the series in the result.
    bootstrap, seed
        The number of replicates in each test, 0 for no test; and their seed.
    jobs
        The number of threads that share the replicates. The result is the same.
    observation_error
        Whether to add the two state-space models and their test. A series too sparse for the 36
        models always gets them.
    se, count_error
        Each count's standard error, or the name of that column of a DataFrame; or else one standard
        deviation for all the log counts. The verdict then allows for that error. With neither, the
        result says how much error would explain it away.
    since, until
        The first and the last year to use. By default, all of them.
    seasons
        With ``"auto"``, counts that come several times a year get a growth rate for each season,
        and with ``"off"`` they do not. For times that are not dates, give the steps in a year.

    Returns
    -------
    Analysis
        The fits, the tests, the ``verdict``, and whether the population is ``regulated``.

    Examples
    --------
    >>> from stochpop import data, density
    >>> result = density.analyse(data.teton_elk(), bootstrap=99)
    >>> result.best, result.verdict
    ('ricker', 'not shown')
    """
    check_bootstrap(bootstrap)
    given = as_series(counts, se, count_error, find_se=True, covariates=covariates)
    given = given.between(since, until)
    series = with_seasons(given.plus(add), seasons)
    result = _fitted(series, name, observation_error, seed)
    if bootstrap:
        result = _tested(result, bootstrap, jobs)
    if bootstrap and series.covariates:
        alone = _fitted(replace(series, covariates={}), name, observation_error, seed)
        result = replace(result, verdict_without_covariates=_verdict_alone(alone, bootstrap))
    warnings = [*series.warnings, *series.zeros_warning(), *gaps_warnings(series)]
    warnings += _cautions(series, result.models, result.residual_tests)
    warnings += [warning for fit in result.state_space.values() for warning in fit.warnings]
    return replace(result, warnings=(*warnings, *_small_counts(given, result)))
