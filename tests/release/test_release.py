"""Each release keeps working. The files in its folder were written by that release.

Names, flags, keys and columns may be added. None may go, move or change its default.
"""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import surface

import stochpop
from stochpop import compendium as book
from stochpop.compendium import downloads

RELEASE = Path(__file__).parent / "0.1.0"
FROZEN = {
    path.parent.name: json.loads(path.read_text("utf-8"))
    for path in sorted(RELEASE.parent.glob("*/surface.json"))
}


def frozen(part):
    return [(version, name) for version in FROZEN for name in FROZEN[version][part]]


@pytest.fixture(scope="module")
def names():
    return surface.names()


@pytest.mark.parametrize(("version", "name"), frozen("names"))
def test_public_name(names, version, name):
    old, new = FROZEN[version]["names"][name], names[name]
    assert set(old.get("members", [])) <= set(new.get("members", []))
    before, now = ([a.split(" ", 2) for a in side.get("arguments", [])] for side in (old, new))
    defaults = {name: default for name, _, default in now}
    assert all(default in ("required", defaults[name]) for name, _, default in before)
    in_order = [argument[:2] for argument in before if "positional" in argument[1]]
    assert [argument[:2] for argument in now[: len(in_order)]] == in_order
    required = ({a[0] for a in side if a[2] == "required"} for side in (now, before))
    assert set.issubset(*required)


@pytest.mark.parametrize(("version", "command"), frozen("commands"))
def test_flags(version, command):
    old, new = FROZEN[version]["commands"][command], surface.flags()[command]
    assert set(old["flags"]) <= set(new["flags"]) and set(new["required"]) <= set(old["required"])


def keys(content, path=""):
    """The path to every value, with its type."""
    if isinstance(content, dict):
        return {found for key, part in content.items() for found in keys(part, f"{path}.{key}")}
    if isinstance(content, list):
        return {path} | {found for part in content for found in keys(part, f"{path}[]")}
    return {f"{path}: {'number' if type(content) in (int, float) else type(content).__name__}"}


def having(file):
    return [version for version in FROZEN if (RELEASE.with_name(version) / file).exists()]


@pytest.mark.parametrize(
    ("command", "version"), [(run, own) for run in surface.RUNS for own in having(f"{run}.json")]
)
def test_json_and_csv_keep_their_keys_and_their_fits(command, version):
    (text, table), folder = surface.written(command), RELEASE.with_name(version)
    (old,), (new,) = json.loads((folder / f"{command}.json").read_text("utf-8")), json.loads(text)
    assert keys(old) <= keys(new) and new["format"] == 1
    heights = {fit["model"]: fit["loglik"] for fit in new["models"]}
    for fit in old["models"]:
        assert heights[fit["model"]] == pytest.approx(fit["loglik"], abs=0.01)
    columns = pd.read_csv(io.BytesIO(table)).columns
    assert set(pd.read_csv(folder / f"{command}.csv").columns) <= set(columns)


def test_this_release_is_frozen():
    assert stochpop.__version__ in FROZEN


@pytest.mark.parametrize("version", having("download.txt"))
def test_a_downloaded_chapter_still_follows_its_text(version, capsys, monkeypatch):
    for name in ("_captions", "_quotes"):
        monkeypatch.setattr(downloads, name, {})
    exec((RELEASE.with_name(version) / "download.txt").read_text("utf-8"), {})
    book.quote(ten_years=0.01)
    book.show_table("explore-noise-key", pd.DataFrame({"made up": [1]}))
    shown = capsys.readouterr().out
    assert "<b>1%</b>" in shown and "**Table 1.** A key to the six models" in shown


@pytest.mark.parametrize("version", having("key.txt"))
def test_a_key_from_a_course_still_marks(version, capsys):
    key = (RELEASE.with_name(version) / "key.txt").read_text("utf-8").strip()
    book.check(lambda values: values.mean(), key)
    assert "Correct" in capsys.readouterr().out
    with pytest.raises(AssertionError, match="That is the median"):
        book.check(lambda values: sorted(values)[2], key)


@pytest.mark.parametrize("version", having("survey.csv"))
def test_a_survey_resumes_from_its_checkpoint_to_its_table(version, run, root, tmp_path):
    folder = RELEASE.with_name(version)
    saved = Path(shutil.copy(folder / "survey.csv.checkpoint", tmp_path))
    source, out = root / "data/examples/simulated-cultures.csv", tmp_path / "survey.csv"
    code, said, _ = run("survey", source, "--bootstrap", 19, "--out", out)
    assert code == 0 and ("2 rows are from release 0.1.0" in said) == (version == "0.1.0")
    old = pd.read_csv(folder / "survey.csv")
    pd.testing.assert_frame_equal(pd.read_csv(out)[old.columns], old)
    assert saved.read_bytes() == (folder / saved.name).read_bytes()


def test_stored_results_open_and_claims_keep_their_keys(run, root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder, source in [("results", RELEASE), ("data", root)]:
        shutil.copytree(source / folder, folder)
    Path("book/kendall").mkdir(parents=True)
    Path("book/index.md").write_text("# Costs\n\n```{include} /generated/costs.md\n```\n")
    Path("book/kendall/detecting.md").write_text(
        "---\njupytext:\n  text_representation: {extension: .md, format_name: myst}\n---\n"
        "# Made up\n\n```{code-cell} ipython3\nfrom stochpop import compendium as book\n"
        "book.untestable('made-up', 'no data')\n```\n"
    )
    shutil.rmtree("data/claims")
    Path("data/claims").mkdir()
    Path("data/claims/made-up.csv").write_text(
        "id,paper,chapter,exhibit,where,what,published,kind,paper_replicates,basis,expected\n"
        "made-up,None,kendall/detecting,top,Table 1,A number,4,exact,,simulation,untestable\n"
    )
    Path("_config.yml").write_text(
        "execute: {execute_notebooks: 'off'}\nonly_build_toc_files: true\n"
    )
    Path("_toc.yml").write_text(
        "format: jb-book\nroot: book/index\nchapters:\n- file: book/kendall/detecting\n"
        "- file: book/api\n"
    )
    shutil.copy(RELEASE / "api.md", "book")  # it names modules that have since moved
    with Path("_config.yml").open("a") as config:
        config.write("sphinx: {extra_extensions: [sphinx.ext.autodoc]}\n")
    old = pd.read_csv(RELEASE / "results/kendall-g-size.csv")
    pd.testing.assert_frame_equal(book.stored("kendall-g-size"), old)
    code, _, err = run("build")
    assert code == 0, err
    assert "<td><p>285</p>" in Path("_build/html/book/index.html").read_text("utf-8")
    (claim,) = json.loads(Path("_build/claims.json").read_text("utf-8"))
    for released in json.loads((RELEASE / "claims.json").read_text("utf-8")):
        assert set(released) <= set(claim) and released["format"] == claim["format"]
