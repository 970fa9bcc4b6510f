"""The chance that one population falls to a threshold, and how it is told to a manager."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochpop.core.errors import InputError, caution, codes
from stochpop.core.montecarlo import Seed, check_bootstrap, check_size
from stochpop.core.series import CountSeries
from stochpop.core.text import chance, counted, joined
from stochpop.fits import PATHS, CountFit, Result, Topic
from stochpop.plots import Panel, over_time
from stochpop.risk.checking import check_panels, hindcasts, in_words
from stochpop.risk.curves import (
    OTHER_LINES,
    draw_chances,
    draw_fan,
    is_vague,
    number,
    records,
    round_steps,
)
from stochpop.risk.models import recipe
from stochpop.risk.projection import (
    CURVE,
    DRAWS,
    FAN,
    Question,
    check_band,
    check_decline,
    check_threshold,
    forecast,
)
from stochpop.statespace import RECENT
from stochpop.tables import Counts, as_series


def _percent(trend: float) -> str:
    return f"{np.expm1(min(trend, 20)):+.1%}"


class Recent(NamedTuple):
    since: float
    trend: float
    interval: tuple[float, float]

    def contradicts(self, whole: float) -> bool:
        """Whether that trend is outside the interval, made a third wider for about 99%."""
        low, high = self.trend + 4 / 3 * (np.array(self.interval) - self.trend)
        return not low <= whole <= high


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    """What `analyse` found. Print it for a summary in words."""

    _topic = Topic(
        "How likely is this population to fall to a threshold?",
        "The future is assumed to work as some part of the past did. A new threat, or a rescue, is "
        "outside any forecast from counts. Read the band as well as the line.",
        "For each series, the chance of having fallen to the threshold in the years shown, with "
        "its 95% band. Those years begin at that series' last count.",
        "The chance of having fallen to the threshold (risk), the ends of its 95% band, the chance "
        "that a census shows it (counted), and the chance under a random walk (unregulated).",
        "The chance at each step",
    )
    _digits = ".3f"

    name: str
    n: int  #: transitions, or counts, that the model scored
    models: dict[str, CountFit]  #: the one that was projected; none if the last count is zero
    counts: pd.Series
    threshold: float
    #: by ``step``: the ``risk`` to the true population, its 95% band (``low``, ``high``), the risk
    #: under the ``unregulated`` walk, and the chance that a census shows so few (``counted``)
    curve: pd.DataFrame
    warnings: tuple[str, ...]
    #: by ``step`` and ``time``: the ``median`` true population, its quartiles and its 95% range
    forecast: pd.DataFrame | None = None
    trend: float | None = None  #: the mean change in ln N in a step
    process_variance: float | None = None  #: of a step's change, apart from any counting error
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)  #: 95%, of those two
    errors_given: bool = False
    vague: bool = False  #: whether the band reaches below 10% and above 90%
    _: KW_ONLY
    recent_trend: float | None = None  #: like `trend`, for the last counts; see `intervals` too
    recent_since: float | None = None  #: the time of the first of those counts
    check: pd.DataFrame | None = None  #: if it was asked for, the table of `hindcast`
    _asked: tuple[CountSeries, Question] | None = None
    _describe: None = None  # release 0.2.0 took this argument; the fit now describes itself

    @property
    def best(self) -> str:
        return next(iter(self.models), "none")

    @property
    def projected_trend(self) -> float | None:
        """The mean change in ln N in a step, from the last count to the last median forecast."""
        if self.forecast is None or not (median := self.forecast["median"].iloc[-1]):
            return None
        return float(np.log(median) - np.log(self.counts.dropna().iloc[-1])) / len(self.forecast)

    @property
    def trend_changed(self) -> bool:
        """Whether the whole record's trend lies well outside the interval of the recent one."""
        return "trend-changed" in codes(self.warnings)

    def to_frame(self) -> pd.DataFrame:
        """The curve."""
        table = self.curve.copy()
        table.insert(5, "model", self.best)
        return table

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "threshold": self.threshold,
            "curve": records(self.curve),
            "forecast": None if self.forecast is None else records(self.forecast),
            "trend": self.trend,
            "process_variance": self.process_variance,
            "intervals": {name: list(ends) for name, ends in self.intervals.items()},
            "vague": self.vague,
            "recent_trend": self.recent_trend,
            "recent_since": self.recent_since,
            "projected_trend": self.projected_trend,
            "trend_changed": self.trend_changed,
            "check": None if self.check is None else records(self.check),
        }

    def _table(self) -> pd.DataFrame:
        return self.curve[["step", "risk", "low", "high", "counted", "unregulated"]].dropna(axis=1)

    def _shown(self) -> pd.DataFrame:
        return round_steps(self._table())

    def _summary(self) -> dict[str, Any]:
        end, counts = self.curve.iloc[-1], self.counts.dropna()
        until = "" if self.forecast is None else f" to {self.forecast.time.iloc[-1]:g}"
        return {
            "risk": chance(end.risk) if self.models else "has fallen",
            "95% band": None if np.isnan(end.low) else f"{chance(end.low)} to {chance(end.high)}",
            "years": f"{counts.index[-1]:g}{until}",
            "last count": number(counts.iloc[-1]),
            "threshold": number(self.threshold),
            "counts": len(counts),
        }

    def conclusion(self) -> list[str]:
        """The findings: the chance, how sure it is, and what it assumes."""
        counts = self.counts.dropna()
        if self.forecast is None:
            return [
                f"The last count, at {counts.index[-1]:g}, is zero: as far as the census shows, "
                "the population has already fallen below any threshold.",
                "Counts cannot say whether it is gone or was missed, so there is no forecast. If "
                "the zero means that nobody counted, give --missing 0.",
            ]
        end, last = self.curve.iloc[-1], counts.iloc[-1]
        steps = counted(int(end.step), "time step")
        fate = f"{number(self.threshold)} or below" if self.threshold else "extinction"
        answer = (
            f"The chance that the population falls from {number(last)} to "
            f"{fate} within {steps}, from {counts.index[-1]:g} to "
            f"{self.forecast.time.iloc[-1]:g}, is {chance(end.risk)}."
        )
        if not np.isnan(end.low) and chance(end.low) == chance(end.high):
            answer += " So is the whole of its 95% band."
        elif not np.isnan(end.low):
            answer += (
                f" The true chance could be anywhere from {chance(end.low)} to "
                f"{chance(end.high)} (95% band)."
            )
        if chance(end.counted) != chance(end.risk):
            answer += f" The chance that a census shows so few is {chance(end.counted)}."
        if end.risk < 0.05 and not self.vague:
            answer += (
                " That is no promise of safety: real populations with a calm past have collapsed "
                "more often than such forecasts say."
            )
        words = self.models[self.best]._forecasting()
        lines = [answer, self._trends(bool(words.own_trend)), words.assumption]
        if words.against_walk:
            lines[-1] += (
                " If the counts were exact and the trend simply went on, the chance would be "
                f"{chance(end.unregulated)}."
            )
        if self.vague:
            doubt = "say almost nothing about the risk: it could be slight, or nearly certain."
            lines.insert(0, f"These {len(counts)} counts {doubt}")
        if self.trend_changed:
            assert self.trend is not None and self.recent_trend is not None
            lines.insert(
                0,
                f"The trend has changed: it is {_percent(self.trend)} a step over the whole "
                f"record, but {_percent(self.recent_trend)} since {self.recent_since:g}.",
            )
        if "seasons" in codes(self.warnings):
            lines.insert(
                0,
                "These counts come several times a year, and the forecast knows nothing of "
                "seasons: it may take a seasonal trough for a decline, or a peak for growth. To be "
                "safe, forecast from one count a year, made in the same season.",
            )
        return lines if self.check is None else [*lines, *in_words(self.check, len(self.curve))]

    def _trends(self, own: bool) -> str:
        """The whole record's trend, the recent one, and the one that the forecast follows."""
        assert self.trend is not None and self.forecast is not None
        basis = "Over the whole record" if own else "Read as one random walk"
        slowest, fastest = map(_percent, self.intervals["trend"])
        low, high = self.intervals["process_variance"]
        words = (
            f"{basis}, the trend has been {_percent(self.trend)} a step (95% interval {slowest} to "
            f"{fastest}), with a process variance of {self.process_variance:.2g} ({low:.2g} to "
            f"{high:.2g})."
        )
        if self.recent_trend is not None:
            slowest, fastest = map(_percent, self.intervals["recent_trend"])
            words += (
                f" Since {self.recent_since:g} it has been {_percent(self.recent_trend)} "
                f"({slowest} to {fastest})."
            )
        if self.projected_trend is not None:
            words += (
                f" The median forecast is {number(self.forecast['median'].iloc[-1])}, a change of "
                f"{_percent(self.projected_trend)} a step."
            )
            if own and abs(self.projected_trend - self.trend) > 0.005:
                words += (
                    " It need not follow the whole record's trend, because the models doubt "
                    "a steep trend, and allow one to change or to level off."
                )
        return words

    def _panels(self) -> list[Panel]:
        if self.forecast is None:
            counts = partial(over_time, counts=self.counts.dropna())
            return [Panel(counts, "The counts, which end in zero.")]
        future = (
            "The counts, and the median forecast of the true population. Half of the simulated "
            "futures lie in the dark band, and 95% in the pale one."
        )
        lines = ["the chance that the true population has fallen to the threshold (solid)"]
        if self.curve.low.notna().any():
            lines.append("its 95% band")
        for column, *_, words in OTHER_LINES:
            if not self.curve[column].equals(self.curve.risk):
                lines.append(words)
        checks = [] if self.check is None else check_panels(self.check, self.counts.dropna())
        return [
            Panel(partial(draw_fan, self.counts.dropna(), self.forecast, self.threshold), future),
            Panel(partial(draw_chances, self.curve), f"By each step, {joined(lines)}."),
            *checks,
        ]

    def _methods(self) -> Iterator[str]:
        if not self.models or self._asked is None:
            yield "The last count was zero, so no forecast was made."
            return
        (series, asked), fit = self._asked, self.models[self.best]
        words, warned = fit._forecasting(), codes(self.warnings)
        yield from self._data_methods(series, fit.uses_errors)
        if "errors-not-fitted" in warned:
            yield "They entered only the chance that a census shows so few."
        if "zeros-as-low" in warned:
            yield (
                "A census was given a chance of finding nothing, as a logistic function of the log "
                "count before it, with a Beta(0.5, 3) prior at the mean log count, and a 5% prior "
                "chance at each past step that it had ended. Each future zero counted as a fall."
            )
            lows = len(series.seen) > np.count_nonzero(self.counts > 0) and not series.added
            yield (
                "For the rest of the model, zeros were read as half the smallest positive count."
                if lows
                else "The rest of the model was fitted to the positive counts."
            )
        if "selected-model" in warned:
            yield (
                "The model with the lowest SIC, among those reconstructed from Zeng (1996), was "
                "fitted by maximum likelihood, and taken as true."
            )
        else:
            yield words.method
        level = f"{self.threshold:g}"
        if asked.decline:
            level = f"{1 - asked.decline:.3g} of the last count"
        yield (
            f"The risk is the share of {PATHS:,} paths (seed {asked.seed}) that fell to {level} or "
            f"below within {asked.years:,} time steps."
        )
        if self.curve.low.notna().any():
            yield f"Its band spans 95% of the risks under {asked.draws:,} {words.draws}."
        if words.against_walk:
            yield "The random walk with drift of Dennis et al. (1991) was projected for comparison."
        if self.check is not None and len(self.check):
            yield "The method was checked by refitting it at earlier times in the same series."


def _threshold(last: float, threshold: Any, decline: Any, scores_zeros: bool) -> float:
    if (threshold is None) == (decline is None):
        raise InputError("give either a threshold, or a decline such as 0.5 for a fall of 50%")
    if decline is not None:
        check_decline(decline)
        return float(f"{last * (1 - float(decline)):.12g}")  # so that a fifth of 100 is 20
    check_threshold(threshold, last or np.inf, scores_zeros)
    return float(threshold)


def _recent(past: Any, name: str) -> Recent | None:
    """The trend called `name`, from the last ten counts or the later half of fewer than twenty."""
    series = past.series
    try:
        fit = past.fitted_to(later := series.last(min(RECENT, (len(series.seen) + 1) // 2)))
    except InputError:  # they are too few, or have no noise
        return None
    return Recent(float(later.times[0]), fit.params[name], fit.intervals[name])


def _cautions(series: CountSeries, fit: CountFit, curve: pd.DataFrame) -> list[str]:
    found: list[str] = []
    if series.errors is not None and not fit.uses_errors:
        message = "this model is fitted as if the counts were exact; errors enter `counted` only"
        found.append(caution("errors-not-fitted", message))
    if np.abs(curve.risk.to_numpy() - curve.unregulated.to_numpy()).max() > 0.25:
        message = "the forecast and the unregulated walk disagree widely, so the model decides this"
        found.append(caution("models-disagree", message))
    if series.steps_a_year:
        message = (
            "the counts come several times a year, so a seasonal trough may pass for a decline"
        )
        found.append(caution("seasons", message))
    if len(curve) > len(series.counts):
        message = f"{len(curve)} steps are forecast from {len(series.counts)}"
        found.append(caution("long-horizon", message))
    return found


def analyse(
    counts: Counts | CountFit,
    threshold: float | None = None,
    years: int | None = None,
    *,
    decline: float | None = None,
    model: str | CountFit | None = None,
    se: ArrayLike | str | None = None,
    count_error: float | None = None,
    name: str = "all",
    bootstrap: int = DRAWS,
    seed: Seed = 0,
    check: bool = False,
    since: float | None = None,
    until: float | None = None,
) -> Analysis:
    """Find the chance of falling to a threshold within each of the next time steps.

    It is the share of 10,000 simulated futures that have been at or below the threshold.

    Parameters
    ----------
    counts
        At least five counts, at any spacing. A fit stands for both its counts and its model.
    threshold, decline
        A number of animals; or else a fall from the last count, of which 0.8 is a fall to a fifth.
        With a model that scores zeros, a threshold of 0 is true extinction.
    years
        The number of time steps to look ahead.
    model
        The default, ``"average"``, averages over trend and regulation, and over the error in their
        parameters. ``"exponential"`` is the walk of Dennis et al. (1991). It can also be one of
        `density.MODELS`, ``"sic"`` for the choice among those, a state-space model, any model
        that `noise.fit` takes, or any fit to counts.
    se, count_error
        Each count's standard error, or the name of that column of a DataFrame; or else one standard
        deviation for all the log counts.
    name
        What to call the series in the result.
    bootstrap, seed
        The number of draws or refits behind the band, 0 to drop only the band; and the seed. Refits
        come in up to ten batches of that number, until the band is steady.
    check
        Whether to add the forecasts that would have been made earlier. See `hindcast`.
    since, until
        The first and the last year to use. By default, all of them.

    Returns
    -------
    Analysis
        The ``curve`` of chances, the ``forecast`` of numbers, and the fit behind them.

    Examples
    --------
    >>> from stochpop import data, risk
    >>> result = risk.analyse(data.teton_elk(), decline=0.5, years=10)
    >>> print(result.curve.risk.iloc[-1].round(1))
    0.1
    """
    if isinstance(counts, CountFit):
        if model is not None:
            raise InputError("give a fit in place of the counts, or as the model, but not both")
        model = counts
        counts = model.series.as_given()
    if (check or since is not None or until is not None) and not isinstance(model, str | None):
        raise InputError("check, since and until need to refit: give the counts and a model's name")
    how = recipe(model or "average", seed)
    check_bootstrap(bootstrap)
    years = check_size("years", years)
    check_band(bootstrap, years)
    series = as_series(counts, se, count_error, find_se=True).between(since, until)
    if not len(known := np.flatnonzero(np.isfinite(series.counts))):
        raise InputError("every count is missing")
    last, steps = series.counts[known[-1]], np.arange(1, years + 1)
    threshold = _threshold(last, threshold, decline, how.scores_zeros)
    about: dict[str, Any] = {"name": name, "counts": series.to_pandas(), "threshold": threshold}
    if last == 0:
        curve = pd.DataFrame({"step": steps} | dict.fromkeys(CURVE, 1.0))
        curve[["low", "high"]] = np.nan
        return Analysis(n=len(known), models={}, curve=curve, warnings=series.warnings, **about)

    asked = Question(threshold, years, bootstrap, seed, decline)
    fit, start, walk, chances, fan, draws, warnings = forecast(series, how, asked)
    curve = pd.DataFrame({"step": steps} | dict(zip(CURVE, chances, strict=True)))
    vague = is_vague(curve)
    if not bootstrap:
        curve[["low", "high"]] = np.nan
    times = series.times[known[-1]] + steps * (series.times[1] - series.times[0])
    own = fit._forecasting().own_trend
    past: Any = fit if own else walk
    trend, variance = own or ("a", "sigma2")
    intervals = {"trend": past.intervals[trend], "process_variance": past.intervals[variance]}
    if recent := _recent(past, trend):
        about |= {"recent_trend": recent.trend, "recent_since": recent.since}
        intervals["recent_trend"] = recent.interval
        if recent.contradicts(past.params[trend]):
            message = f"the trend since {recent.since:g} is not that of the whole record"
            warnings.insert(0, caution("trend-changed", message))
    if check:
        about["check"] = hindcasts(series, how, threshold / last, years, seed)
    return Analysis(
        n=len(start._scored()),
        models={fit.model: fit},
        curve=curve,
        warnings=(*series.warnings, *warnings, *_cautions(series, fit, curve)),
        forecast=pd.DataFrame({"step": steps, "time": times} | dict(zip(FAN, fan, strict=True))),
        trend=past.params[trend],
        process_variance=past.params[variance],
        intervals=intervals,
        errors_given=series.errors is not None,
        vague=vague,
        _asked=(start.series, asked._replace(draws=draws)),
        **about,
    )
