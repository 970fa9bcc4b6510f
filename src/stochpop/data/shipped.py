"""Small tables of facts that come with the project."""

import pandas as pd

from stochpop._files import active_root


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(active_root() / "data" / name)


def woodpeckers() -> pd.DataFrame:
    """Acorn Woodpeckers, 1975–1983 (Kendall 1998, Table 2): group, year, n, survivors."""
    return _read("woodpeckers.csv")
