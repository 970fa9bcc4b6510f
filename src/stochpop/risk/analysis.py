"""A quasi-extinction curve for one series, with a band for the error in the fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from stochpop import density, noise
from stochpop.core.errors import InputError, caution
from stochpop.core.fit import CountModel
from stochpop.core.results import Result
from stochpop.core.series import CountSeries
from stochpop.core.streams import Seed, check_bootstrap, labelled, stream, streams
from stochpop.risk.projection import series_curve
from stochpop.statespace import STATE_SPACE
from stochpop.tables import Counts, as_series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PATHS, PATHS_A_REPLICATE = 10_000, 1000


def _chance(share: float) -> str:
    """Simulation cannot show that anything is certain."""
    return "under 0.1%" if share < 0.001 else "over 99.9%" if share > 0.999 else f"{share:.1%}"


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    """What `analyse` found. Print it for a summary in words."""

    _topic = "risk"
    _digits = ".3f"

    name: str
    n: int  #: transitions, or counts, that the model scored
    models: dict[str, CountModel]  #: the one that was projected
    counts: pd.Series
    threshold: float
    curve: pd.DataFrame  #: step, risk, its 95% band (low, high), and the risk without regulation
    warnings: tuple[str, ...]

    @property
    def best(self) -> str:
        return next(iter(self.models))

    def to_frame(self) -> pd.DataFrame:
        """The curve."""
        return self.curve.assign(model=self.best)

    def to_dict(self) -> dict[str, Any]:
        rows = self.curve.astype(object).where(self.curve.notna(), None).to_dict("records")
        return super().to_dict() | {"threshold": self.threshold, "curve": rows}

    def _table(self) -> pd.DataFrame:
        return self.curve.dropna(axis=1)

    def _shown(self) -> pd.DataFrame:
        return self._table().iloc[
            np.unique(np.linspace(0, len(self.curve) - 1, 6).round().astype(int))
        ]

    def _figure(self) -> "Figure":
        from stochpop.risk.figure import draw  # matplotlib takes a second to load

        return draw(self)

    def conclusion(self) -> list[str]:
        """The findings, a sentence each."""
        end = self.curve.iloc[-1]
        band = "" if np.isnan(end.low) else f" (95% band {_chance(end.low)} to {_chance(end.high)})"
        estimates = ", ".join(f"{k} {v:.4g}" for k, v in self.models[self.best].params.items())
        times = self.counts.dropna().index
        until = times[-1] + end.step * (self.counts.index[1] - self.counts.index[0])
        lines = [
            f"The chance of falling to {self.threshold:g} or below within {end.step:.0f} time "
            f"steps, from {times[-1]:g} to {until:g}, is {_chance(end.risk)}{band} under "
            f"{self.best}.",
            f"That takes the model to be right ({estimates}).",
        ]
        if self.best != "exponential":
            lines[0] += (
                f" With no regulation, and the past trend, it is {_chance(end.unregulated)}."
            )
        return lines


def _chosen(series: CountSeries, model: str | None) -> tuple[CountModel, int]:
    if model in noise.MODELS:
        found = noise.analyse(series, models=[model])
        return found.models[model], found.n
    if model in STATE_SPACE:
        return density.fit_state_space(series, model), len(series.seen)
    if model is not None and model not in density.MODELS:
        others = ", ".join([*noise.MODELS, *STATE_SPACE])
        raise InputError(
            f"unknown model {model!r}: give a name such as exponential, ricker, gompertz2 or "
            f"ricker(b=walk), or one of {others}"
        )
    fit = density.select(density.fit_all(series)) if model is None else density.fit(series, model)
    return fit, fit.n


def analyse(
    counts: Counts,
    threshold: float,
    years: int,
    *,
    model: str | None = None,
    name: str = "all",
    bootstrap: int = 199,
    seed: Seed = 0,
) -> Analysis:
    """The chance of falling to `threshold` within each of the next `years` time steps.

    `model` is one of `density.MODELS` (by default the one that SIC selects), a state-space model,
    or one of `noise.MODELS` around the Ricker map. The band comes from `bootstrap` refits of that
    model, each projected from the real last counts; 0 gives no band.
    """
    check_bootstrap(bootstrap)
    series = as_series(counts)
    drift, values = density.fit(series, "exponential"), series.counts
    if values[np.isfinite(values)][-1] == 0:
        raise InputError("the last count is zero, which is already below any threshold")
    fit, n = _chosen(series, model)
    curve = pd.DataFrame({"risk": series_curve(series, fit, threshold, years, PATHS, stream(seed))})
    curve.insert(0, "step", curve.index + 1)
    warnings, band = (
        [*series.warnings, *series.zeros_warning(), *fit.warnings],
        np.full((2, years), np.nan),
    )
    if (values == 0).any():
        message = "the fit leaves out the times when the count was zero, so the risk is understated"
        warnings.append(caution("zeros", message))
    if bootstrap:
        refits = filter(
            None, (fit.refit(series, g) for g in streams(labelled(seed, "data"), bootstrap))
        )
        curves = [
            series_curve(
                series,
                again,
                threshold,
                years,
                PATHS_A_REPLICATE,
                stream(labelled(seed, "paths"), i),
            )
            for i, again in enumerate(
                tqdm(refits, "bootstrap", bootstrap, leave=False, disable=None, delay=2)
            )
        ]
        lost = bootstrap - len(curves)
        if lost <= bootstrap / 10:
            band = np.quantile(curves, [0.025, 0.975], axis=0)
        if lost:
            effect = "the band omits them" if lost <= bootstrap / 10 else "there is no band"
            message = f"{lost} of {bootstrap} replicates exploded, so {effect}"
            warnings.append(caution("exploded", message))
    curve["low"], curve["high"] = band
    curve["unregulated"] = series_curve(series, drift, threshold, years, PATHS, stream(seed))
    if (curve.risk - curve.unregulated).abs().max() > 0.25:
        message = f"{fit.model} and the unregulated walk disagree widely, so the model decides this"
        warnings.append(caution("models-disagree", message))
    if years > len(values):
        warnings.append(caution("long-horizon", f"{years} steps are forecast from {len(values)}"))
    return Analysis(
        name, n, {fit.model: fit}, series.to_pandas(), threshold, curve, tuple(warnings)
    )
