"""Zeng's (1996) selection and bootstrap, by each way of reading the pages that we have.

``data/zeng_readings.csv`` defines the options in words.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from stochpop.core.errors import InputError
from stochpop.core.montecarlo import simulate_test
from stochpop.core.series import CountSeries
from stochpop.core.streams import Seed
from stochpop.core.types import Floats
from stochpop.density import search
from stochpop.density.boundedness import bounded
from stochpop.density.design import Start, design, require_transitions
from stochpop.density.family import FAMILY
from stochpop.density.fitting import fit_all
from stochpop.tables import Counts, as_series

OPTIONS = {
    "replicates": ("reselect", "same pair"),
    "nulls": ("four", "two"),
    "start": ("fixed", "diffuse"),
    "first": ("skipped", "scored"),
}
STATED_NULLS = ("random-walk", "exponential")


@dataclass(frozen=True)
class Reading:
    """One option for each choice that the thesis leaves open. The defaults are `bootstrap_test`."""

    replicates: str = "reselect"  #: fit every model to each; or the data's ``"same pair"``
    nulls: str = "four"  #: density-independent models; or the ``"two"`` that the thesis states
    start: Start = "fixed"  #: of the filter; or ``"diffuse"``
    first: str = "skipped"  #: the first growth rate; or ``"scored"``

    def __post_init__(self) -> None:
        for choice, option in asdict(self).items():
            if option not in OPTIONS[choice]:
                allowed = " or ".join(map(repr, OPTIONS[choice]))
                raise InputError(f"{choice} must be {allowed}, not {option!r}")


def _with_first_count_repeated(series: CountSeries) -> CountSeries:
    """The series from its first pair of counts, with one more count so that this pair is scored."""
    first = np.flatnonzero(np.isfinite(np.diff(series.logs)))[0]
    return as_series(np.r_[series.counts[first], series.counts[first:]])


class _Selection:
    """Every model fitted to one series from one start, for all the readings that share them."""

    def __init__(self, series: CountSeries, start: Start) -> None:
        self.series, self.start = series, start
        self.fits = fit_all(series, start=start)
        self.sic = {name: self._sic(name, fit.loglik) for name, fit in self.fits.items()}
        self._replicates: dict[tuple[bytes, tuple[str, ...]], dict[str, float]] = {}

    def _sic(self, name: str, loglik: float) -> float:
        """A diffuse likelihood covers n − d growth rates, and is scaled up to all n of them."""
        fit = self.fits[name]
        if self.start == "diffuse":
            loglik *= fit.n / (fit.n - FAMILY[name].means)
        return float(fit.k * np.log(fit.n) - 2 * loglik)

    def _sic_of_replicate(self, logs: Floats, names: tuple[str, ...]) -> dict[str, float]:
        key = logs.tobytes(), names
        if key not in self._replicates:  # readings with the same null draw the same series
            laid_out = design(logs, self.start)
            if self.start == "fixed":  # then the search can pass over models that are far behind
                penalties = np.array([self._sic(name, 0.0) for name in names])
                scores = search.scores(laid_out, names, penalties).tolist()
            else:
                scores = list(map(self._sic, names, search.best_fits(laid_out, names)[:, 0]))
            self._replicates[key] = dict(zip(names, scores, strict=True))
        return self._replicates[key]

    def _best(self, names: list[str]) -> str:
        return min(names, key=lambda name: round(self.sic[name], 7))

    def judge(
        self, reading: Reading, replicates: int, seed: Seed, stop_above: float | None
    ) -> dict[str, Any]:
        nulls = [name for name, fit in self.fits.items() if fit.kind == "independent"]
        others = [name for name in self.fits if name not in nulls]
        if reading.nulls == "two":
            nulls = list(STATED_NULLS)
        null, rival = self._best(nulls), self._best(others)
        margin, names = self.sic[null] - self.sic[rival], tuple(self.fits)
        if reading.replicates == "same pair":
            nulls, others, names = [null], [rival], (null, rival)

        def replicate(rng: np.random.Generator) -> float:
            sic = self._sic_of_replicate(self.fits[null].replica(self.series, rng).logs, names)
            return min(sic[name] for name in nulls) - min(sic[name] for name in others)

        best = self.fits[self._best([null, rival])]
        row = {"model": best.model, "kind": best.kind, "bounded": bounded(best), "margin": margin}
        if best.kind == "independent":
            return row | {"p": np.nan, "p_se": np.nan}
        test = simulate_test(margin, replicate, replicates, seed, stop_above=stop_above)
        return row | {"p": test.p_value, "p_se": test.standard_error}


def run_readings(
    counts: Counts,
    readings: Iterable[Reading],
    *,
    replicates: int = 999,
    seed: Seed = 0,
    stop_above: float | None = None,
) -> pd.DataFrame:
    """Select a model by SIC under each reading and, if it is density dependent, test it.

    There is a row for each reading. It has the four options; the selected ``model``, its ``kind``
    and whether it is `bounded`; the ``margin`` of SIC in favour of density dependence; and ``p``
    with its Monte Carlo error ``p_se``, which are NaN if there was nothing to test.

    All readings use the same random numbers, so luck does little to separate them. With
    `stop_above`, a test ends once P is sure to exceed that level, and its P is then rough.
    """
    series = as_series(counts)
    require_transitions(series)
    versions = {"skipped": series, "scored": _with_first_count_repeated(series)}
    selections: dict[tuple[str, Start], _Selection] = {}
    rows = []
    for reading in readings:
        shared = reading.first, reading.start
        if shared not in selections:
            selections[shared] = _Selection(versions[reading.first], reading.start)
        rows.append(
            asdict(reading) | selections[shared].judge(reading, replicates, seed, stop_above)
        )
    return pd.DataFrame(rows)
