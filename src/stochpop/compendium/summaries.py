"""Averages over replicates, never without their Monte Carlo error."""

import numpy as np
import pandas as pd


def summarise(replicates: pd.DataFrame, by: str | list[str]) -> pd.DataFrame:
    """For each group, the mean of every other column, its standard error (``_se``), and the count.

    The error of a proportion is computed with one success and one failure added, so that a rate
    of exactly 0 or 1 does not claim to be certain.
    """
    groups = replicates.groupby(by, sort=False)
    count = groups.size()
    table = {}
    for column in replicates.columns.drop(by):
        table[column] = groups[column].mean()
        if replicates[column].dtype == bool:
            smoothed = (groups[column].sum() + 1) / (count + 2)
            table[f"{column}_se"] = np.sqrt(smoothed * (1 - smoothed) / count)
        else:
            table[f"{column}_se"] = groups[column].sem()
    return pd.DataFrame(table | {"replicates": count}).reset_index()
