"""Small tables of facts that come with the project."""

from pathlib import Path

import pandas as pd

from stochpop.core.errors import InputError
from stochpop.core.files import active_root


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(active_root() / "data" / name)


def example(name: str) -> Path:
    """The path of a small file in ``data/examples``, such as ``"elk-seasons.txt"``."""
    path = active_root() / "data" / "examples" / name
    if not path.is_file():
        raise InputError(f"there is no example {name!r}: see {path.parent}")
    return path


def woodpeckers() -> pd.DataFrame:
    """Acorn Woodpeckers, 1975–1983 (Kendall 1998, Table 2): group, year, n, survivors."""
    return _read("woodpeckers.csv")


def teton_elk() -> pd.Series:
    """Elk in Grand Teton's central valley, 1963–1985, by year; 1983 is NaN."""
    return _read("teton_elk.csv").set_index("year")["count"]


def lynx() -> pd.Series:
    """Lynx furs from the Mackenzie River, 1821–1934 (Elton & Nicholson 1942), by year."""
    return _read("lynx.csv").set_index("year")["count"].astype(float)


def zeng_panel() -> pd.DataFrame:
    """The 31 real series that stand in for those of Zeng (1996), by slot; see `panel_series`."""
    return _read("zeng_panel.csv").set_index("slot")


def zeng_readings() -> pd.DataFrame:
    """The choices that our pages of Zeng (1996) leave open: choice, option, primary, definition."""
    return _read("zeng_readings.csv")
