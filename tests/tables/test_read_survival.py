"""Survival tables. All but the woodpeckers are made up."""

from pathlib import Path

import pandas as pd
import pytest

from stochpop import InputError
from stochpop.tables import Layout, read_survival

WOODPECKERS = Path(__file__).parents[2] / "data" / "woodpeckers.csv"
CLEAN = "group,year,n,survivors\na,1975,50,30\na,1976,40,10\nb,1975,9,9\nb,1976,8,0\n"
EXPECTED = {"a": [[1975, 50, 30], [1976, 40, 10]], "b": [[1975, 9, 9], [1976, 8, 0]]}


def values(table):
    return {name: frame.to_numpy().tolist() for name, frame in table.groups.items()}


@pytest.mark.parametrize("source", [WOODPECKERS, pd.read_csv(WOODPECKERS)], ids=["path", "frame"])
def test_woodpeckers(source):
    table = read_survival(source)
    assert list(table.groups) == ["juveniles", "adults"]
    adults = table.groups["adults"]
    assert adults.dtypes.to_dict() == {"year": "int64", "n": "int64", "survivors": "int64"}
    assert adults["n"].tolist() == [46, 46, 40, 51, 52, 32, 46, 49, 35]
    assert adults["survivors"].tolist() == [24, 31, 28, 19, 28, 22, 30, 24, 21]
    assert table.warnings == {"juveniles": (), "adults": ()}
    assert not table.errors
    assert "18 rows" in table.summary


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("n,survivors", "N,m"),
        CLEAN.replace("group,year,n,survivors", "Stage,Yr,Start (birds),Alive"),
        CLEAN.replace("1975", "1975/76").replace("1976", "1976-1977"),
        CLEAN.replace("1975", "1975-06-01").replace("1976", "3 June 1976"),
        CLEAN + "Total,,107,49\n\nSource: Smith, 1998\n",
        CLEAN.replace("b,1975", "group,year,n,survivors\n# second site\nb,1975"),
        "group,year,n,survivors\na,1976,40,10\nb,1976,8,0\na,1975,50.0,30\nb,1975,9,9\n",
    ],
)
def test_same_as_clean(write, content):
    table = read_survival(write(content))
    assert (values(table), table.errors) == (EXPECTED, {})


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b,1976,8,1", "also in row 5"),
        ("b,1977,-8,1", "negative"),
        ("b,1977,8,9", "more than n"),
        ("b,1977,8,0.5", "not proportions"),
        ("b,1977,8.5,1", "whole number"),
        ("b,1977,eight,one", "not a number"),
        ("b,1977,inf,1", "not a number"),
        ("b,1977,1e30,1", "too large"),
        ("b,,8,1", "year is missing"),
        ("b,19x7,8,1", "not a year"),
        ("b,1977,1,200,1", "5 cells"),
    ],
)
def test_a_bad_group_does_not_lose_the_others(write, row, cause):
    table = read_survival(write(f"{CLEAN}{row}\n"))
    assert values(table) == {"a": EXPECTED["a"]}
    assert "made-up.csv, row 6: " in table.errors["b"]
    assert cause in table.errors["b"]


@pytest.mark.parametrize("row", ["b 1977 8 1", "b;1977;8;1", ",1977,8,1"])
def test_a_damaged_last_row_is_not_a_note(write, row):
    (message,) = read_survival(write(f"{CLEAN}{row}\n")).errors.values()
    assert "row 6" in message


def test_rows_without_information_are_left_out_aloud(write):
    table = read_survival(write(CLEAN + "a,1977,NA,3\na,1978,0,0\n"))
    assert values(table) == EXPECTED
    missing, empty = table.warnings["a"]
    assert "row 6" in missing and missing.endswith("[missing-rows]")
    assert "row 7" in empty and empty.endswith("[empty-cohort]")


@pytest.mark.parametrize("name", ["survival", "surv (%)"])
def test_percentages_are_not_survivors(write, name):
    with pytest.raises(InputError, match="--survivors"):
        read_survival(write(f"year,n,{name}\n1975,90,50\n1976,80,40\n"))


def test_two_candidates_need_a_flag(write):
    path = write("year,n,surv,alive\n1975,9,5,4\n")
    with pytest.raises(InputError, match=r"row 1: each of 'surv', 'alive'.*--survivors"):
        read_survival(path)
    assert values(read_survival(path, Layout(survivors="ALIVE"))) == {"all": [[1975, 9, 4]]}


def test_names_that_differ_in_case_are_pointed_out(write):
    table = read_survival(write(CLEAN + "A,1977,5,4\n"))
    assert table.warnings["A"][0].endswith("[similar-names]")
