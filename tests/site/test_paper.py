"""Chapters and reports printed to PDF by Chromium, and read back by Poppler; reports on a phone."""

import re
import subprocess
import unicodedata
from collections import Counter

import pandas as pd
import pytest

from stochpop import data

pytestmark = pytest.mark.site
CHAPTERS = [f"replications/{name}" for name in ("kendall", "brannstrom-sumpter", "zeng")]
REPORTS = {
    "survival": "survival data/woodpeckers.csv --bootstrap 19",
    "estimates": "survival tests/cases/mark-estimates.csv",
    "project": "project data/woodpeckers.csv --start 35 --years 10 --bootstrap 19",
    "noise": "noise data/teton_elk.csv",
    "shared": "noise data/examples/simulated-replicates.csv --shared",
    "density": "density data/teton_elk.csv --bootstrap 19",
    "risk": "risk data/examples/simulated-cultures.csv --decline 0.5 --years 5 --bootstrap 19",
}
# Everything that a reader could unfold, but for code, mathematics and what is there to be clicked.
TEXT = """body => {
    const copy = body.cloneNode(true), walk = document.createTreeWalker(copy, NodeFilter.SHOW_TEXT);
    const skip = 'details.hide, details.rule summary, .math, .launch, .exhibit-file, .scroll-hint';
    copy.querySelectorAll(`${skip}, a[download], .copybtn, style, script`).forEach(e => e.remove());
    const parts = [];
    while (walk.nextNode()) parts.push(walk.currentNode.data);
    return parts.join(' ');
}"""
TABLES = """all => all.map(e => [
    e.textContent.match(/Table [\\d.]*\\d/)[0], e.querySelector('tbody tr').innerText
])"""


def words(text):
    return Counter(re.findall(r"[A-Za-z]{4,}", unicodedata.normalize("NFKC", text)))


def poppler(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def check_printed(page, body, tables, pdf):
    """No word is lost, nothing passes the margin, and each caption shares its exhibit's page."""
    wanted, rows = page.locator(body).evaluate(TEXT), page.eval_on_selector_all(tables, TABLES)
    captions = page.locator("figure:has(img) figcaption").all_inner_texts()
    page.pdf(path=pdf, format="A4")
    sheets = [" ".join(text.split()) for text in poppler("pdftotext", "-raw", pdf, "-").split("\f")]
    lost = words(wanted) - words(" ".join(sheets))
    assert not lost
    pictures = re.findall(r"(?m)^ *(\d+) +\d+ image", poppler("pdfimages", "-list", pdf))
    numbers = [re.search(r"Figure [\d.]*\d", caption)[0] for caption in captions]
    starts = [
        " ".join(caption.split())[: len(n) + 5]
        for caption, n in zip(captions, numbers, strict=True)
    ]
    places = [next(i for i, text in enumerate(sheets, 1) if start in text) for start in starts]
    assert places and not Counter(places) - Counter(map(int, pictures))
    for (number, row), table in zip(rows, page.locator(tables).all(), strict=True):
        start = " ".join(table.text_content().split())[: len(number) + 12]
        (sheet,) = (text for text in sheets if start in text)
        assert set(re.findall(r"[A-Za-z]{3,}|\d\d+", row)[:2]) <= set(
            re.findall(r"[A-Za-z]{3,}|\d\d+", sheet.partition(start)[2])
        ), number
    page.set_viewport_size({"width": 658, "height": 1000})  # A4, within its margins
    page.emulate_media(media="print")
    edges = "all => all.map(e => e.getBoundingClientRect().right)"
    assert max(page.eval_on_selector_all(f"{body} :is(table, img)", edges)) <= 659


@pytest.mark.parametrize("name", [*CHAPTERS, "kendall/detecting"])
def test_a_chapter_prints_whole_and_dark_on_white(visit, name, tmp_path):
    page = visit(f"book/{name}.html")
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    check_printed(page, "article.bd-article", ".table-exhibit", tmp_path / "out.pdf")
    page.wait_for_function("document.documentElement.dataset.theme == 'light'")
    colours = "all => all.map(e => getComputedStyle(e).color)"
    for colour in set(page.eval_on_selector_all("article :is(p, td, h2)", colours)):
        assert int(re.search(r"\d+", colour)[0]) < 110, colour
    assert page.locator("h1:visible").count() == 1
    assert page.locator("details:not([open]):visible, p.launch:visible, nav:visible").count() == 0
    page.emulate_media(media="screen")
    page.wait_for_function("document.documentElement.dataset.theme == 'dark'")
    assert page.locator("article details[open]").count() == 0


@pytest.mark.parametrize("kind", REPORTS)
def test_a_report_prints_whole(visit, run, root, tmp_path, monkeypatch, kind):
    monkeypatch.chdir(root)
    assert run(*REPORTS[kind].split(), "--report", tmp_path / "out.html")[0] == 0
    page = visit(tmp_path / "out.html")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    check_printed(page, "body", "div.table", tmp_path / "out.pdf")


def test_a_phone_shows_each_series_risk_and_can_enlarge_a_figure(visit, run, tmp_path):
    elk, name = data.teton_elk(), "Cervus_elaphus_in_the_central_valley"
    pd.DataFrame({name: elk, "doubled": 2 * elk}).to_csv(tmp_path / "in.csv")
    flags = ["--decline", 0.5, "--years", 5, "--report", tmp_path / "out.html"]
    assert run("risk", tmp_path / "in.csv", *flags)[0] == 0
    page = visit(tmp_path / "out.html")
    for heading in ("risk", "95% band"):
        box = page.locator("table").first.get_by_text(heading, exact=True).bounding_box()
        assert box["x"] + box["width"] < 375 - 16
    small = (picture := page.locator("figure img").first).bounding_box()["width"]
    picture.click()
    assert picture.bounding_box()["width"] > 2 * small
