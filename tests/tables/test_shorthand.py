"""Times and totals that could be misread without a word. The counts are made up."""

import pandas as pd
import pytest

from stochpop import InputError
from stochpop.tables import Layout, read_counts


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([*range(85, 100), *range(15)], "write all four"),
        ([200011, 200012, 200101], "year and month"),
    ],
)
def test_dates_as_bare_numbers_need_a_flag(times, cause):
    frame = pd.DataFrame({"year": times, "count": 5})
    with pytest.raises(InputError, match=cause):
        read_counts(frame)
    assert read_counts(frame, Layout(step=1)).series()["all"].count() == len(times)


@pytest.mark.parametrize(
    "text",
    [
        "Year,Elk,Deer,SE,Total\n1990,5,7,1,12\n1991,6,9,1,15\n",
        "Species,1990,1991,1992\nElk,5,6,5\nDeer,7,9,7\nTotal,12,15,12\n",
    ],
)
def test_totals_and_errors_are_not_series(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    table = read_counts(tmp_path / "a.csv")
    assert list(table.groups) == ["Elk", "Deer"] and "Total" in table.summary
