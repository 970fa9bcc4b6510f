"""The paper's whole analysis of one table of cohorts."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochpop.core.errors import InputError, caution, codes
from stochpop.core.montecarlo import MonteCarloTest, Seed, check_bootstrap, labelled
from stochpop.core.text import joined, span
from stochpop.fits import RANKS, Ranking, Step, Topic
from stochpop.plots import COLOURS, Panel, against_null
from stochpop.survival.cohorts import (
    cohorts,
    covariate_of,
    one_for_each_year,
    one_group,
    whole_numbers,
)
from stochpop.survival.gtest import GTest, g_test, monte_carlo_g_test, survivorship_variance
from stochpop.survival.models import Cohorts, Fit, fit_on
from stochpop.survival.ratio import NESTED, RatioTest, bootstrap_ratio_test, likelihood_ratio_test
from stochpop.survival.search import MODELS
from stochpop.survival.variance import profile_loglik, variance_interval
from stochpop.tables import KAPLAN_MEIER


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Ranking):
    """What `analyse` found. Print it for a summary in words."""

    _topic = Topic(
        "Does survival vary among years?",
        "The method takes years as independent, animals within a year as alike, and every fate as "
        "known. With few years the variance is uncertain, so carry its interval into a forecast.",
        "For each group, the P value of G by chi-squared, and by a Monte Carlo test if "
        "that was run, which then decides the conclusion. The mean survival and the environmental "
        "variance, with its 95% interval, are those of the beta-binomial model.",
        f"Lower AIC is better. {RANKS} The dd- models depend on cohort size, or on the covariate.",
    )

    name: str
    n: int  #: years scored
    models: dict[str, Fit]
    cohorts: pd.DataFrame  #: year, n, survivors
    g_test: GTest
    ratio_tests: tuple[RatioTest, ...]
    survivorship_variance: float
    variance_interval: tuple[float, float]
    monte_carlo_g_test: MonteCarloTest | None
    bootstrap_ratio_test: MonteCarloTest | None  #: binomial against beta-binomial
    warnings: tuple[str, ...]
    _: KW_ONLY
    seed: Seed = 0  #: of the simulated tests
    covariate: str | None = None  #: the name of what the dd- models depend on, if it is not n

    @property
    def _from_months(self) -> bool:
        return KAPLAN_MEIER in self.cohorts

    def to_dict(self) -> dict[str, Any]:
        g = self.g_test
        return super().to_dict() | {
            "g_test": {"statistic": float(g.statistic), "df": g.df, "p_value": float(g.p_value)},
            "ratio_tests": [asdict(test) for test in self.ratio_tests],
            "survivorship_variance": self.survivorship_variance,
            "variance_interval": list(self.variance_interval),
            "monte_carlo_g_test": self._simulated(self.monte_carlo_g_test),
            "bootstrap_ratio_test": self._simulated(self.bootstrap_ratio_test),
            "mean": self.models["beta-binomial"].params["mean"],
            "variance": self.models["beta-binomial"].params["variance"],
            "covariate": self.covariate,
            "cohorts": self.cohorts.to_dict("records") if self._from_months else None,
        }

    def _summary(self) -> dict[str, Any]:
        params = self.models["beta-binomial"].params
        return {
            "years": self.n,
            "chi-squared P": float(self.g_test.p_value),
            "Monte Carlo P": self.monte_carlo_g_test.p_value if self.monte_carlo_g_test else None,
            "mean": params["mean"],
            "variance": params["variance"],
            "95% interval": span(self.variance_interval),
            "best model": self.best,
        }

    def conclusion(self) -> list[str]:
        """The findings, a sentence each."""
        g, params = self.g_test, self.models["beta-binomial"].params
        p_value = (self.monte_carlo_g_test or g).p_value
        tests = f"G = {g.statistic:.2f} on {g.df} df, P = {g.p_value:.2g}"
        if self.monte_carlo_g_test and self.bootstrap_ratio_test:
            tests += f"; Monte Carlo P = {p_value:.2g}"
            tests += f"; bootstrap likelihood ratio P = {self.bootstrap_ratio_test.p_value:.2g}"
        if p_value <= 0.05:
            lines = [f"Survival varies among {self.n} years more than chance explains ({tests})."]
        else:
            lines = [f"Chance alone could explain the variation among {self.n} years ({tests})."]
        if (ratio := self.bootstrap_ratio_test) and (ratio.p_value <= 0.05) != (p_value <= 0.05):
            split = "The G test and the likelihood ratio disagree, so treat that as unsettled."
            lines.append(split)
        low, high = self.variance_interval
        variance = f"{params['variance']:.3g} (95% interval {low:.3g} to {high:.3g})"
        if "variance-too-large" not in codes(self.warnings):
            variance += f", or {params['corrected_variance']:.3g} corrected for bias"
        lines.append(
            f"Mean survival is {params['mean']:.3g}. Its environmental variance is {variance}; the "
            f"raw variance in survivorship is {self.survivorship_variance:.3g}."
        )
        if self._from_months:
            lines.append(
                "A year's survival is the product of its months', and those products average "
                f"{self.cohorts[KAPLAN_MEIER].mean():.3g}. As animals may join and leave, each "
                "year counts as the closed cohort that would say as much."
            )
        crowded = self.models.get("dd-beta-binomial")
        if crowded and "separation" not in codes(crowded.warnings):
            p = likelihood_ratio_test(self.models["beta-binomial"], crowded).p_value
            lines.append(
                f"Effect of {self.covariate or 'cohort size'}, allowing for that variance: b = "
                f"{crowded.params['b']:.3g}, χ² P = {p:.2g} (too small when years are few)."
            )
        best = f"The lowest AIC is that of {self.best}."
        if "b" in self.models[self.best].params and not self.covariate:
            best += (
                " Its crowding means nothing unless n is the whole population. In a sample, as of "
                "collars, n is effort: give the population's size with --covariate."
            )
        return [*lines, best]

    def _draw_profile(self, ax: Any) -> None:
        rows, colour = self.cohorts, COLOURS["beta-binomial"]
        variances = np.linspace(0, min(1.3 * self.variance_interval[1], 0.25), 60)
        peak = self.models["beta-binomial"].loglik
        drop = profile_loglik(rows.n, rows.survivors, variances) - peak
        ax.axvspan(*self.variance_interval, color=colour, alpha=0.15, lw=0)
        ax.plot(variances, np.exp(drop), color=colour)
        ax.set(title="95% interval", xlabel="Environmental variance", ylabel="Relative likelihood")
        ax.locator_params("x", nbins=4)
        ax.ticklabel_format(axis="x", scilimits=(-3, 4))

    def _panels(self) -> list[Panel]:
        caption = "The profile likelihood of the beta-binomial variance, and its 95% interval."
        panels = [*self.models[self.best]._panels(), Panel(self._draw_profile, caption)]
        if test := self.monte_carlo_g_test:
            panels.append(against_null(test, "G", "with the same survival in every year"))
        return panels

    def _methods(self) -> Iterator[str | Step]:
        if self._from_months:
            yield (
                "Each year's survival was the product of its months' (the Kaplan–Meier estimate, "
                "with staggered entry), taken as that of a closed cohort, in whole animals, that "
                "would be as precise by Greenwood's formula."
            )
        yield Step(
            "Variation in survival among {} years was tested by a G test, with the correction of "
            "Williams (1976).",
            (self.n,),
        )
        if test := self.monte_carlo_g_test:
            yield (
                "P values for G, and for the likelihood ratio of the beta-binomial model to the "
                "binomial, were also found by simulating binomial data on the observed cohort "
                f"sizes ({test.replicates:,} replicates, seed {self.seed})."
            )
        plain = [model for model, fit in self.models.items() if "b" not in fit.params]
        models = f"{joined(plain)} models of Kendall (1998)"
        if "dd-binomial" in self.models:
            models += f", with and without a logistic effect of {self.covariate or 'cohort size'},"
        yield f"The {models} were fitted by maximum likelihood, and ranked by AIC."
        if "model-left-out" in codes(self.warnings):
            yield "Models that the data could not inform were left out."
        yield "The beta-binomial variance was corrected for bias by Y/(Y − 1), for Y years."
        yield "Intervals are 95% profile-likelihood intervals."


def _from_table(frame: Any, covariate: Any) -> tuple[pd.DataFrame, list[str]]:
    if not isinstance(frame, pd.DataFrame):
        raise InputError("give n and survivors, or one DataFrame that holds both")
    rows, warnings = one_group(frame, covariate)
    if "estimate" in rows:
        raise InputError("the table holds estimates of survival: use survival.analyse_estimates")
    if KAPLAN_MEIER in frame and "year" in frame:  # the reader has already made years of its months
        rows = rows.merge(frame[["year", KAPLAN_MEIER]], on="year")
    return rows, warnings


def _from_arrays(
    n: ArrayLike, survivors: ArrayLike, covariate: Any
) -> tuple[pd.DataFrame, list[str]]:
    size, alive = whole_numbers(n, "n"), whole_numbers(survivors, "survivors")
    empty = size + alive == 0 if size.shape == alive.shape else np.zeros(size.shape, bool)
    cohorts(np.where(empty, 1, size), alive)  # so that errors count entries as they were given
    rows = pd.DataFrame({"year": range(1, len(size) + 1), "n": size, "survivors": alive})
    if covariate is not None:
        rows["covariate"] = one_for_each_year(covariate, len(rows), "the covariate")
    message = f"{empty.sum()} year(s) with n = 0 left out"
    return rows[~empty], [caution("empty-cohort", message)] if empty.any() else []


def analyse(
    n: ArrayLike,
    survivors: ArrayLike | None = None,
    *,
    name: str = "all",
    bootstrap: int = 999,
    seed: Seed = 0,
    covariate: ArrayLike | str | None = None,
) -> Analysis:
    """Test for variation among years, fit the six models and compare them.

    Years with no animals, and models that the data cannot inform, are left out with a warning.

    Parameters
    ----------
    n, survivors
        The animals alive at the start of each year, and those of them alive at its end. Or give one
        DataFrame with those columns and a year.
    name
        What to call the group in the result.
    bootstrap, seed
        The number of replicates in the two simulated tests, 0 to skip them; and their seed.
    covariate
        A value for each year, or the name of that column of the DataFrame: the weather, or the real
        size of the population. The dd- models then depend on it, and not on n.

    Returns
    -------
    Analysis
        The tests, the fits and the environmental variance.

    Examples
    --------
    >>> from stochpop import survival
    >>> n, survivors = [20, 30, 25, 40], [9, 24, 11, 30]  # made up
    >>> survival.analyse(n, survivors, bootstrap=0).best
    'dd-binomial'
    """
    if survivors is None:
        rows, warnings = _from_table(n, covariate)
    else:
        rows, warnings = _from_arrays(n, survivors, covariate)
    (size, alive), (label, x) = cohorts(rows.n, rows.survivors), covariate_of(rows, covariate)
    as_given = Cohorts(size, alive, rows.year.to_numpy(), size if x is None else x, label)
    ladder = as_given.ladder()
    size, alive = ladder.n, ladder.m
    check_bootstrap(bootstrap)

    g = g_test(size, alive)
    if size.max() == 1 or alive.sum() in (0, size.sum()):
        cause = "every cohort is one animal" if size.max() == 1 else "every animal had one fate"
        warnings.append(caution("no-information", f"{cause}: the variance cannot be estimated"))
    if g.smallest_expected < 5:
        message = "an expected count is below 5: trust the Monte Carlo P over the G test's own"
        warnings.append(caution("small-expected", message))

    fits = {}
    for model in MODELS:
        if KAPLAN_MEIER in rows and model.startswith("dd-") and not label:
            continue  # n is then a measure of precision, which rises with the year's own deaths
        if obstacle := ladder.obstacle(model):
            warnings.append(caution("model-left-out", f"{obstacle}, and is left out"))
        else:
            fits[model] = replace(fit_on(ladder, model), data=as_given)
            warnings.extend(fits[model].warnings)

    by_g = by_ratio = None
    if bootstrap:
        by_g = monte_carlo_g_test(size, alive, replicates=bootstrap, seed=labelled(seed, "g"))
        by_ratio = bootstrap_ratio_test(size, alive, replicates=bootstrap, seed=seed)
    return Analysis(
        name=name,
        n=len(size),
        models=fits,
        cohorts=rows,
        g_test=g,
        ratio_tests=tuple(
            likelihood_ratio_test(fits[a], fits[b]) for a, b in NESTED if a in fits and b in fits
        ),
        survivorship_variance=float(survivorship_variance(size, alive)),
        variance_interval=variance_interval(size, alive),
        monte_carlo_g_test=by_g,
        bootstrap_ratio_test=by_ratio,
        warnings=tuple(warnings),
        seed=seed,
        covariate=label or None,
    )
