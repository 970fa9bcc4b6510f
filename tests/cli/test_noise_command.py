import json

import pytest


@pytest.mark.parametrize(("kind", "models"), [("ricker", 8), ("theta-ricker", 7)])
def test_json_of_the_elk(run, root, kind, models):
    code, out, err = run("noise", root / "data/teton_elk.csv", "--json", "--map", kind)
    (elk,) = json.loads(out)
    assert (code, elk["n"], len(elk["models"]), elk["map"]) == (0, 20, models, kind)
    assert "1983" in err


def test_a_constant_series_is_one_line(run, tmp_path):
    (tmp_path / "flat.csv").write_text("year,count\n" + "".join(f"{t},7\n" for t in range(12)))
    code, out, err = run("noise", tmp_path / "flat.csv")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert "flat.csv: the counts are constant" in err
