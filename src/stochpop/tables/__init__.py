"""Read users' tables of counts, of pairs and of survival, from files or from memory."""

from stochpop.core.layout import Layout
from stochpop.core.series import CountSeries
from stochpop.tables.counts import read_counts, read_counts_or_pairs, read_pairs
from stochpop.tables.fates import KAPLAN_MEIER
from stochpop.tables.series import Counts, Covariates, as_series, check_errors, columns_of
from stochpop.tables.sheet import flag
from stochpop.tables.sources import Source
from stochpop.tables.survival import read_survival, survival_in
from stochpop.tables.table import Table, sound_series

__all__ = [
    "CountSeries",
    "Layout",
    "Table",
    "as_series",
    "read_counts",
    "read_pairs",
    "read_survival",
]
