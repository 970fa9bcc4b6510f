"""One plausible reading is taken, and several are asked about. Every table here is made up."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from stochpop import InputError
from stochpop.core.errors import codes
from stochpop.tables import Layout, read_counts, read_survival

RISK = ["--decline", 0.5, "--years", 10, "--bootstrap", 0, "--json"]


@pytest.fixture
def cases(root):
    return root / "tests/cases"


def offered(message):
    """The flags of each reading, as a shell would split them."""
    lines = message.split("Add one of these:\n")[1].splitlines()
    return [shlex.split(re.split(r"\s{2,}", line.strip())[0]) for line in lines]


@pytest.mark.parametrize(
    ("file", "readings"),
    [
        ("total-and-harvest.csv", ["--count total", "--count harvest", "--wide"]),
        ("french-limits.csv", ["--count ic_bas", "--count effectif", "--count ic_haut", "--wide"]),
        ("route-as-site.csv", ["--group Route", "--repeats mean"]),
        ("group-named-oddly.csv", [f"--group District --count {x}" for x in ("Males", "Females")]),
        ("repeat-visits.csv", ["--repeats mean"]),
    ],
)
def test_several_readings_are_shown_and_each_can_be_pasted(run, cases, file, readings):
    code, out, err = run("risk", cases / file, *RISK)
    assert (code, out) == (2, "") and offered(err) == [flags.split() for flags in readings]
    assert re.search(r"\n  '\w+': [\w ,]+ \| ", err)
    for flags in offered(err):
        assert run("risk", cases / file, *RISK, *flags, "--model", "exponential")[0] == 0


def test_the_total_is_in_danger(run, cases):
    (found,) = json.loads(
        run("risk", cases / "total-and-harvest.csv", *RISK, "--count", "total")[1]
    )
    assert found["trend"] == pytest.approx(-0.09, abs=0.01)
    assert found["curve"][-1]["unregulated"] > 0.9 and found["curve"][-1]["risk"] > 0.5


@pytest.mark.parametrize(
    ("file", "names", "counts", "warned"),
    [
        ("series-named-sites.csv", ["ridge", "sites2", "marsh"], 12, set()),
        ("species-code-ph.csv", ["AB", "PH", "CA-Log"], 18, {"set-aside"}),
        ("temp-as-population.csv", ["moose"], 20, {"set-aside"}),
        ("mixed-count-types.csv", ["Skua Point"], 14, {"mixed-series"}),
        ("season-in-a-note.csv", ["all"], 12, {"mixed-series"}),
        ("prefixed-year.csv", ["all"], 12, set()),
        ("styled-last-column.xlsx", ["all"], 6, set()),
    ],
)
def test_one_reading_is_taken(cases, file, names, counts, warned):
    table = read_counts(cases / file)
    assert list(table.series()) == names and table.groups[names[0]]["count"].count() == counts
    assert codes(table.warnings[names[0]]) == warned


def test_a_guess_reaches_the_json_and_the_report_and_a_flag_ends_it(run, cases, tmp_path):
    path, report = cases / "temp-as-population.csv", tmp_path / "a.html"
    (found,) = json.loads(run("risk", path, *RISK, "--report", report)[1])
    assert "'jan.feb.ave.temp' as weather" in found["warnings"][0]
    assert "[set-aside]" in report.read_text()
    assert not read_counts(path, Layout(count="moose")).warnings["all"]


def test_nests_and_adults_can_be_split(cases):
    assert "'count_type'" in read_counts(cases / "mixed-count-types.csv").warnings["Skua Point"][0]
    table = read_counts(cases / "mixed-count-types.csv", Layout(group="site,count_type"))
    assert [len(own) for own in table.series().values()] == [11, 3]


YEARS = np.arange(2001, 2013)
ELK = np.array([120, 135, 128, 150, 171, 160, 142, 139, 155, 180, 166, 149])
OTHER = np.array([40, 31, 44, 38, 29, 35, 47, 41, 33, 30, 45, 39])


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"Elche": ELK, "Niederschlag": OTHER + 0.3}, "fractions in 'Niederschlag'"),
        ({"oben": ELK * 2 - 9, "Elche": ELK, "unten": ELK // 2}, "either side of 'Elche'"),
        ({"a": ELK, "b": OTHER, "Total": ELK + 3 * OTHER}, "'Total' does not add up"),
    ],
)
def test_values_raise_a_doubt_in_any_language(columns, doubt):
    with pytest.raises(InputError, match=doubt):
        read_counts(pd.DataFrame({"Jahr": YEARS} | columns))


@pytest.mark.parametrize(
    ("columns", "names", "aside"),
    [
        ({"a": ELK, "b": OTHER, "mean": (ELK + OTHER) / 2}, ["a", "b"], "'mean' as a total"),
        ({"index": range(12), "elk": ELK}, ["all"], "'index' as a numbering"),
        ({"elk": ELK, "density": OTHER}, ["all"], "set aside 'elk'"),
        ({"few": OTHER // 4, "some": OTHER[::-1], "many": ELK}, ["few", "some", "many"], None),
    ],
)
def test_values_settle_what_a_heading_hints(columns, names, aside):
    table = read_counts(pd.DataFrame({"year": YEARS} | columns))
    found = list(table.groups)
    assert found == names
    assert aside in table.warnings[found[0]][0] if aside else not table.warnings[found[0]]


def test_small_counts_are_not_taken_for_the_numbers_of_rows():
    few = [3, 4, 4, 5, 6, 5, 2, 1, 0, 1, 3, 2]
    for name in ("N", "abundance", "census"):
        (counts,) = (
            read_counts(pd.DataFrame({"year": YEARS, name: few, "day": ELK})).series().values()
        )
        assert list(counts) == few


def test_species_that_share_a_trend_are_not_limits():
    trend = 1.1 ** np.arange(12)
    herds = {"elk": ELK * trend, "deer": 9 * OTHER * trend, "moose": OTHER[::-1] * trend}
    assert len(read_counts(pd.DataFrame({"year": YEARS} | herds).round()).groups) == 3


def test_unknown_headings_are_not_all_taken_for_populations():
    with pytest.raises(InputError, match="the headings are not known"):
        read_counts(pd.DataFrame({"Jahr": YEARS, "Anzahl": ELK, "Niederschlag": 20 * OTHER}))
    table = read_counts(pd.DataFrame({"Nr": range(1, 13), "Jahr": YEARS, "Brutpaare": ELK}))
    assert list(table.series()["Brutpaare"]) == list(ELK)


@pytest.mark.parametrize("months", [list(range(1, 7)), ["Jan", "Feb", "Mar", "Apr", "May", "Jun"]])
def test_months_beside_years_of_another_name(months):
    frame = pd.DataFrame({"Jahr": np.repeat([2001, 2002], 6), "month": months * 2, "count": ELK})
    counts = read_counts(frame).series()["all"]
    assert list(counts.dropna()) == list(ELK) and counts.index[12] == pytest.approx(2002)
    with pytest.raises(InputError, match="--month Monat"):
        read_counts(frame.rename(columns={"month": "Monat"}))


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"observer": ["x", "y"], "lake": ["A", "B"]}, ["A", "B"]),
        ({"elevation": [900, 1200], "lake": ["A", "B"]}, ["A", "B"]),
        ({"transect": [101, 102]}, ["101", "102"]),
    ],
)
def test_the_likeliest_of_equal_columns_names_the_series(columns, names):
    frame = pd.DataFrame({name: np.repeat(two, 12) for name, two in columns.items()})
    assert list(read_counts(frame.assign(year=[*YEARS] * 2, count=[*ELK, *OTHER])).groups) == names


def test_repeats_do_not_pool_series_in_silence():
    frame = pd.DataFrame({"year": [*YEARS] * 2, "birds": [*ELK, *OTHER]})
    mean, codes_of = Layout(repeats="mean"), np.repeat([65, 66], 12)
    assert list(read_counts(frame.assign(ID=codes_of), mean).groups) == ["65", "66"]
    ((warning,),) = read_counts(frame.assign(route=codes_of), mean).warnings.values()
    assert "'route' as what tells the visits apart" in warning


def test_a_covariates_error_is_not_the_counts():
    frame = pd.DataFrame({"year": YEARS, "count": ELK, "temp": OTHER, "SE": 0.3})
    table = read_counts(frame, Layout(covariate="temp"))
    assert "se" not in table.groups["all"] and "give --se SE" in table.warnings["all"][0]


def test_a_series_named_like_weather_is_kept_with_a_warning(write):
    table = read_counts(write("name,1990,1991,1992\nelk,5,6,5\nrainfall,700,650,810\n"))
    assert not table.warnings["elk"] and codes(table.warnings["rainfall"]) == {"not-a-population"}


def test_a_row_called_total_goes_only_if_it_adds_up(write):
    rows = "name,1990,1991,1992\na,5,6,5\nb,7,9,7\nTotal,{}\n"
    assert list(read_counts(write(rows.format("12,15,12"))).groups) == ["a", "b"]
    assert list(read_counts(write(rows.format("90,80,70"))).groups) == ["a", "b", "Total"]


def test_the_column_that_tells_years_apart_is_found_by_its_values():
    frame = pd.DataFrame({"year": [*YEARS] * 2, "count": [*ELK, *OTHER]})
    frame = frame.assign(Gebiet=np.repeat(["Nord", "Süd"], 12), Kürzel=np.repeat(["N", "S"], 12))
    assert list(read_counts(frame).groups) == ["Nord", "Süd"]
    with pytest.raises(InputError) as error:
        read_counts(frame.assign(Zähler=[*"xy" * 6, *"yx" * 6]))
    assert offered(str(error.value))[:2] == [["--group", "Gebiet"], ["--group", "Zähler"]]
    cohorts = frame.rename(columns={"count": "n"}).assign(survivors=9, Gebiet=np.repeat([7, 9], 12))
    with pytest.raises(InputError) as error:
        read_survival(cohorts.drop(columns="Kürzel"))
    assert offered(str(error.value)) == [["--group", "Gebiet"]]


def test_two_columns_that_run_like_years_are_asked_about(write):
    frame = pd.DataFrame({"von": YEARS, "bis": YEARS + 1, "count": ELK})
    with pytest.raises(InputError) as error:
        read_counts(write(frame.to_csv(index=False)))
    assert offered(str(error.value)) == [["--year", "von"], ["--year", "bis"]]


def test_a_damaged_first_row_is_not_taken_for_the_header(cases, write):
    text = (cases / "prefixed-year.csv").read_text()
    assert len(read_counts(write(f"Made up,\n{text}")).groups["all"]) == 12
    with pytest.raises(InputError, match="row 2: 'about 2008' is not a year"):
        read_counts(write(text.replace("2008", "about 2008")))
    with pytest.raises(InputError, match="row 2: the year is missing"):
        read_counts(write(text.replace("2008", "")))


def test_a_failure_names_another_column_of_years_only_if_that_works(cases, write):
    path = cases / "split-season-dates.csv"
    with pytest.raises(InputError, match="--year season_starting"):
        read_counts(path)
    assert read_counts(path, Layout(year="season_starting")).series()["all"].count() == 7
    with pytest.raises(InputError) as error:
        read_counts(write(path.read_text().replace("790", "many")))
    assert "--year" not in str(error.value)


def test_seasons_that_a_spreadsheet_made_dates(cases):
    with pytest.raises(InputError, match="a spreadsheet has made dates of seasons such as 2000-01"):
        read_counts(cases / "seasons-turned-to-dates.xlsx")


@pytest.mark.parametrize("how", ["mean", "max", "sum"])
def test_visits_are_combined_as_pandas_would(cases, how):
    visits = pd.read_csv(cases / "repeat-visits.csv")
    dated = visits.assign(
        year=[f"{y}-0{v}-15" for y, v in zip(visits.year, visits.visit, strict=True)]
    )
    by_year = visits.groupby("year")["count"]
    for frame in (
        visits,
        dated[::-1],
        visits.rename(columns={"visit": "replicate", "count": "elk"}),
    ):
        (rows,) = read_counts(frame, Layout(repeats=how)).groups.values()
        assert list(rows["count"]) == pytest.approx(list(by_year.agg(how)))
        assert (
            list(rows.se) == pytest.approx(list(by_year.sem()))
            if how == "mean"
            else "se" not in rows
        )
    (warnings,) = read_counts(visits[1:], Layout(repeats=how)).warnings.values()
    assert ("unequal-visits" in codes(warnings)) == (how != "mean")


def test_the_error_of_a_mean_reaches_the_analysis(run, cases):
    flags = ["--repeats", "mean", "--bootstrap", 19, "--json"]
    (found,) = json.loads(run("density", cases / "repeat-visits.csv", *flags)[1])
    assert found["count_error_test"] is not None


def test_a_file_with_no_header(cases, workbook):
    path = cases / "trim-no-header.dat"
    with pytest.raises(InputError, match="name all 4 columns in order with --columns"):
        read_counts(path)
    with pytest.raises(InputError, match="--columns names 3 columns, but the rows have 4"):
        read_counts(path, Layout(columns="site,year,count"))
    rows = np.loadtxt(path).tolist()
    for source in (path, workbook(data=rows), pd.DataFrame(rows)):
        table = read_counts(source, Layout(columns="site,year,count,", missing=-1))
        assert {name: (len(own), own.count()) for name, own in table.series().items()} == {
            "1": (8, 8),
            "2": (8, 7),
        }
        assert not table.warnings["1"]


def test_two_dashes_can_be_a_flags_value(run, cases):
    given = ["risk", cases / "dashes-for-gaps.csv", *RISK]
    assert run(*given, "--missing=--") == run(*given)
    assert "'--' is not a whole number" in run(*given, "--seed=--")[2]


def test_escape_codes_in_names_are_shown_as_text(run, cases):
    code, out, err = run("risk", cases / "odd-names.csv", *RISK[:-1], "--model", "exponential")
    assert code == 0 and "\\x1b[31mred" in out and "\x1b" not in out + err


def test_a_fourth_column_can_finish_a_name_of_three():
    parts = {name: np.repeat(np.arange(16) >> i & 1, 12) for i, name in enumerate("abcd")}
    names = dict(zip("abcd", ["site", "species", "sex", "Insel"], strict=True))
    frame = pd.DataFrame(parts).map("xy".__getitem__).rename(columns=names)
    assert len(read_counts(frame.assign(year=[*YEARS] * 16, count=[*ELK] * 16)).series()) == 16


def test_the_hint_about_weather_can_be_pasted(run, write):
    path = write(pd.DataFrame({"year": YEARS, "count": ELK, "-rain": OTHER}).to_csv(index=False))
    code, _, err = run("density", path, "--bootstrap", 0)
    assert code == 0 and "add --covariate=-rain " in " ".join(err.split())
    assert run("density", path, "--bootstrap", 0, "--covariate=-rain")[0] == 0
