import json

import pytest


@pytest.mark.parametrize(("replicates", "p_value"), [(0, None), (19, 0.05)])
def test_json_of_the_lynx(run, root, replicates, p_value):
    code, out, _ = run("density", root / "data/lynx.csv", "--json", "--bootstrap", replicates)
    (lynx,) = json.loads(out)
    assert (code, lynx["n"], len(lynx["models"]), lynx["p_value"]) == (0, 112, 36, p_value)
    assert lynx["best"].startswith(("gompertz2", "ricker2"))  # the classic delayed cycle


def test_bad_series_do_not_lose_the_good_one(run, root, tmp_path):
    elk = (root / "data/teton_elk.csv").read_text().splitlines()[1:]
    rows = [f"elk,{row}" for row in elk if "NA" not in row]
    rows += ["twice,1,5", "twice,1,6", "negative,1,-5", "short,1,5", "short,2,8"]
    (tmp_path / "many.csv").write_text("\n".join(["series,year,count", *rows]))
    code, out, err = run("density", tmp_path / "many.csv", "--json", "--bootstrap", 0)
    assert (code, [(r["name"], r["n"]) for r in json.loads(out)]) == (2, [("elk", 18)])
    assert err.count("stochpop: ") == 3
