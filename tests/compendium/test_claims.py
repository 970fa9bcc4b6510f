"""The rules of comparison, and the check against stored tables."""

from dataclasses import replace

import pandas as pd
import pytest

from stochpop.compendium import summarise
from stochpop.compendium.claims import Claim, load_claims, surprises
from stochpop.compendium.results import disagreements, read_result, write_result
from stochpop.compendium.tally import tally_markdown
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
    assert "| Details | reproduced | consistent |" in tally_markdown(outcomes)
    assert "| P | 1 | 1 |" in tally_markdown(outcomes)


def test_headlines_lead_and_nothing_is_counted_twice():
    rows = [
        ("headline", "", "reproduced"),
        ("detail", "arithmetic", "reproduced"),
        ("detail", "arithmetic", "differs"),  # a misprint, and five numbers that follow from it
        *[("detail", "misprint", "differs")] * 5,
    ]
    outcomes = [
        replace(claim("1", "exact"), tier=tier, counts_as=counts_as).outcome(verdict, 1)
        for tier, counts_as, verdict in rows
    ]
    lines = [line for line in tally_markdown(outcomes).splitlines() if line[:2] in ("| ", "An")]
    assert lines == [
        "| Headline findings | reproduced | differs |",
        "| P | 1 | 0 |",
        "| Details | reproduced | differs |",
        "| P | 0 | 1 |",
        "Another 6 are arithmetic or repeats: checked, and not counted.",
    ]


@pytest.mark.parametrize(("target", "cause"), [("a", "cannot count as a"), ("c", "not a claim")])
def test_a_disagreement_cannot_hide_behind_another_claim(tmp_path, target, cause):
    (tmp_path / "data/claims").mkdir(parents=True)
    (tmp_path / "data/claims/a.csv").write_text(
        "id,paper,chapter,exhibit,where,what,published,kind,paper_replicates,basis,expected,"
        "counts_as\na,P,c,e,w,w,1,exact,,simulation,reproduced,\n"
        f"b,P,c,e,w,w,1,exact,,simulation,differs,{target}\n"
    )
    with pytest.raises(BuildError, match=cause):
        load_claims(tmp_path)


def test_a_rule_that_passes_its_control_fails_the_build():
    known = claim("It rises", "finding")
    for holds in (False, True):
        outcome = known.outcome("reproduced", "") | {"controls": [{"what": "flat", "holds": holds}]}
        found = surprises({"id": known}, {"id": outcome})
        assert found == ["id: its rule passes a control (flat)"] * holds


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
