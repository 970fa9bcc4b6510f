import json

import pytest


def test_json_of_the_woodpeckers(run, root):
    code, out, err = run("survival", root / "data/woodpeckers.csv", "--json", "--bootstrap", 99)
    juveniles, adults = json.loads(out)
    assert (code, juveniles["name"], juveniles["n"]) == (0, "juveniles", 9)
    assert (juveniles["best"], adults["best"]) == ("beta-binomial", "dd-binomial")
    assert adults["g_test"] == pytest.approx(
        {"statistic": 17.932, "df": 8, "p_value": 0.0217}, 2e-3
    )
    assert juveniles["models"][1]["params"]["variance"] == pytest.approx(0.01213, abs=1e-5)
    assert "[small-expected]" in err


def test_text_gives_the_verdict(run, root):
    _, out, _ = run("survival", root / "data/woodpeckers.csv", "--bootstrap", 0)
    assert out.count("more than chance explains") == 2


@pytest.mark.parametrize("row", ["2002,10,11", "2002,10,0.4"])
def test_bad_input_is_one_line_with_file_and_row(run, tmp_path, row):
    (tmp_path / "made-up.csv").write_text(f"year,n,survivors\n2001,10,4\n{row}\n2003,9,3\n")
    code, out, err = run("survival", tmp_path / "made-up.csv")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert "made-up.csv" in err and "row 3" in err


def test_one_bad_group_does_not_lose_the_others(run, tmp_path):
    path = tmp_path / "made-up.csv"
    path.write_text("group,year,n,survivors\na,1,10,4\na,2,12,9\nb,1,10,4\n")
    code, out, err = run("survival", path, "--json", "--bootstrap", 0)
    assert (code, [result["name"] for result in json.loads(out)]) == (2, ["a"])
    assert "'b': variation among years needs at least 2 years" in err


def test_a_misspelt_flag_is_one_line(run):
    code, _, err = run("survival", "x.csv", "--bootsrap", "9")
    assert (code, err.count("\n")) == (2, 1)


def test_too_few_replicates_for_a_verdict_are_refused(run, root):
    code, _, err = run("survival", root / "data/woodpeckers.csv", "--bootstrap", 9)
    assert code == 2 and "from 19" in err
