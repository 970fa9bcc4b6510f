"""The rules of comparison, and the check against stored tables."""

import pandas as pd
import pytest

from stochpop.compendium import summarise
from stochpop.compendium.claims import Claim, load_claims
from stochpop.compendium.results import disagreements, read_result, write_result
from stochpop.compendium.scoreboard import tally_markdown
from stochpop.core.errors import BuildError
from stochpop.core.markup import table_html


def claim(published, kind, basis="simulation"):
    return Claim("id", "P", "c", "e", "w", "w", published, kind, "1000", basis, "reproduced")


@pytest.mark.parametrize(
    ("published", "kind", "inside", "outside"),
    [
        ("0.571", "printed", 0.5718, 0.5726),
        ("0.0190", "printed", 0.0191, 0.0192),
        ("-23.627", "printed", -23.628, -23.629),
        ("3.72e-5", "printed", 3.73e-5, 3.74e-5),
        ("23", "exact", 23, 22),
        ("0.5", "simulated", 0.559, 0.561),  # 3 · 0.01 · √(1 + 3000/1000) = 0.06
    ],
)
def test_rules(published, kind, inside, outside):
    assert claim(published, kind).agrees(inside, 0.01, 3000)
    assert not claim(published, kind).agrees(outside, 0.01, 3000)


def test_stand_in_agreement_is_counted_apart():
    outcomes = [
        claim("1", "exact", b).outcome("reproduced", 1) for b in ("simulation", "stand-in-data")
    ]
    assert tally_markdown(outcomes).splitlines()[::2] == [
        "| Work | Claims | reproduced | consistent |",
        "| P | 2 | 1 | 1 |",
    ]


def test_a_faulty_claim_names_its_row(root, tmp_path):
    text = (root / "data/claims/kendall.csv").read_text("utf-8")
    (tmp_path / "data/claims").mkdir(parents=True)
    (tmp_path / "data/claims/a.csv").write_text(text.replace(",printed,", ",roughly,", 1), "utf-8")
    with pytest.raises(BuildError, match=r"a\.csv, row 2: kind is 'roughly'"):
        load_claims(tmp_path)


def test_stored_tables_are_checked_within_their_error(tmp_path):
    def result(exact, rate):
        text = f"id,exact,rate,rate_se\na,{exact},{rate},0.01\n"
        return {"name": "t", "csv": text, "key": ["id"], "check": ["exact", "rate"]}

    write_result(tmp_path, result(2.0, 0.5), {})
    assert read_result(tmp_path, "t")[1] == {"format": 1}
    assert disagreements(tmp_path, result(2.0, 0.56)) == []
    assert "rate departs" in disagreements(tmp_path, result(2.0, 0.6))[0]
    assert "exact departs" in disagreements(tmp_path, result(2.01, 0.5))[0]


def test_summary_errors():
    table = summarise(pd.DataFrame({"g": 1, "x": [1.0, 3.0], "hit": [False, False]}), "g").iloc[0]
    assert (table.x, table.x_se, table.hit, table.replicates) == (2, 1, 0, 2)
    assert table.hit_se == pytest.approx((0.25 * 0.75 / 2) ** 0.5)


def test_text_in_tables_stays_text():
    assert "<b>" not in table_html(pd.DataFrame({"<b>": ["<b>"]}))
