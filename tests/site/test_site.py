"""The built book, opened from file:// in Chromium with the network off. Run `make book` first."""

import json
import os
import re
import shutil
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlparse

import nbclient
import nbformat
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from stochpop.building.chapters import chapters, pages
from stochpop.building.notebooks import file_name

pytestmark = pytest.mark.site
ROOT = Path(__file__).resolve().parents[2]
SITE = ROOT / "_build/html"
REPLICATIONS = [f"replications/{name}" for name in ("kendall", "brannstrom-sumpter", "zeng")]


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    assert path, "install Chromium, or set CHROMIUM to a browser"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Open a page at phone width. Any console error or outside request fails the test."""
    faults, context = [], browser.new_context(viewport={"width": 375, "height": 800}, offline=True)

    def call(address):
        page = context.new_page()
        page.on("console", lambda m: m.type == "error" and faults.append(m.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        page.goto(f"{SITE.as_uri()}/{address}")
        page.evaluate("() => window.MathJax?.startup?.promise?.then(() => null)")
        return page

    yield call
    context.close()
    assert faults == []


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text("utf-8")))


@pytest.mark.parametrize("name", pages(ROOT))
def test_page(visit, name):
    page = visit(f"{name}.html")
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    assert page.locator(".math:not(:has(mjx-container)), mjx-merror").count() == 0
    images = page.eval_on_selector_all(
        "article img", "all => all.map(i => [i.naturalWidth, i.alt])"
    )
    assert all(width > 0 and len(alt) > 20 and "_images" not in alt for width, alt in images)
    for link in page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)"):
        if (url := urlparse(link)).scheme == "file":
            target = Path(unquote(url.path))
            assert target.is_file(), link
            assert not url.fragment or unquote(url.fragment) in anchors(target), link
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    assert page.locator(".traceback, .stderr").count() == 0
    page.evaluate("document.querySelectorAll('pre, code').forEach(e => e.remove())")
    assert not re.findall(r"\{glue|glue:|\{cite|:::|\$\$|\bnan\b", page.inner_text("article"))


@pytest.mark.parametrize("name", ["power", "sites"])
def test_sliders_change_the_plot_and_the_words(visit, name):
    box = visit("book/course/explore.html").locator(f"[data-explorer={name}]")
    for slider in box.locator("input").all():
        before = box.locator(".plots").inner_html(), box.locator("p").inner_text()
        slider.press("End" if name == "sites" else "ArrowLeft")
        assert box.locator(".plots").inner_html() != before[0] and "NaN" not in box.inner_html()
        assert box.locator("p").inner_text() != before[1]
    assert box.locator("svg").count() == 2


def test_the_panel_can_be_picked_and_sorted(visit):
    box = visit("book/course/explore.html").locator("[data-explorer=panel]")
    box.locator("select").select_option(index=30)
    assert box.locator("p").inner_text().startswith("lynx") and box.locator("circle").count() == 114
    for descending in (False, True):
        box.get_by_role("button", name="Margin").click()
        margins = [float(text) for text in box.locator("td:nth-child(4)").all_inner_texts()]
        assert len(margins) == 31 and margins == sorted(margins, reverse=descending)


def test_the_scoreboard_can_be_filtered_and_shows_its_verdicts_on_a_phone(visit):
    page = visit("book/scoreboard.html")
    claims = json.loads((SITE / "claims.json").read_text("utf-8"))
    rows = page.locator("table.claims tbody tr:visible")
    assert rows.count() == len(claims)
    edges = page.eval_on_selector_all(
        ".verdict", "a => a.map(e => e.getBoundingClientRect().right)"
    )
    assert max(edges) <= 375
    for name, value in [
        ("Work", "Kendall (1998)"),
        ("Tier", "headline"),
        ("Verdict", "reproduced"),
    ]:
        page.select_option(f"select[name={name}]", value)
        key = {"Work": "paper", "Tier": "tier", "Verdict": "label"}[name]
        claims = [c for c in claims if c[key] == value and not (key == "tier" and c["counts_as"])]
        assert rows.count() == len(claims) > 0


@pytest.mark.parametrize("name", REPLICATIONS)
def test_a_replication_is_one_click_away_and_shows_each_claim_where_its_link_lands(visit, name):
    first = visit("book/index.html").locator("article a.reference.internal").all()[:3]
    assert f"{name}.html" in [link.get_attribute("href") for link in first]
    claims = json.loads((SITE / "claims.json").read_text("utf-8"))
    page, own = visit(f"book/{name}.html"), [claim for claim in claims if claim["chapter"] == name]
    assert own and {claim["chapter"] for claim in claims} == set(REPLICATIONS)
    board = visit("book/scoreboard.html")
    links = board.eval_on_selector_all("table.claims a", "a => a.map(e => e.getAttribute('href'))")
    for claim in own:
        assert f"{name}.html#{claim['exhibit']}" in links
        cells = page.locator(f"[id='{claim['exhibit']}'] [data-claim='{claim['id']}']:visible")
        assert cells.count() >= 2, claim["id"]
        if claim["after_results"]:
            assert "after seeing results" in " ".join(cells.all_inner_texts())
        table = pd.read_csv(SITE / "exhibits" / f"{claim['exhibit']}.csv", dtype=str)
        assert (table.filter(like="printed") == claim["printed_as"]).any(axis=None), claim["id"]


@pytest.mark.parametrize("name", REPLICATIONS)
def test_a_replication_prints_as_an_article(visit, name):
    page = visit(f"book/{name}.html")
    page.set_viewport_size({"width": 673, "height": 1000})  # A4, within its margins
    page.emulate_media(media="print")
    assert page.locator("h1:visible").count() == 1
    assert page.locator("summary:visible, p.launch:visible, nav:visible").count() == 0
    edges = "a => a.map(e => e.getBoundingClientRect().right)"
    assert max(page.eval_on_selector_all("article :is(table, img)", edges)) <= 673


def test_figures_tables_and_equations_have_numbers(visit):
    page = visit("book/kendall/woodpeckers.html")
    for kind, selector in [("Figure", "figure:has(img)"), ("Table", "figure:has(table)")]:
        numbers = page.locator(f"{selector} .caption-number").all_inner_texts()
        assert [n.strip() for n in numbers] == [f"{kind} 8.{i + 1}" for i in range(len(numbers))]
        assert len(numbers) == page.locator(selector).count() > 0
    assert page.locator("div.math .eqno").count() == page.locator("div.math").count() > 0


def test_the_list_of_exhibits_gives_their_numbers(visit):
    row = visit("book/appendix/replication.html").locator("tr", has_text="kendall-fig-6.png")
    number = visit("book/replications/kendall.html").locator("#kendall-fig-6 .caption-number")
    assert row.locator("td").first.inner_text() == number.inner_text().strip()


def test_the_exercises_say_where_the_practice_data_are(visit):
    section = visit("book/noise/origins.html").locator("#exercises")
    assert "stochpop course" in section.locator("p").first.inner_text()


def test_search_finds_a_chapter(visit):
    results = visit("search.html?q=Williams").locator("#search-results a")
    results.first.wait_for()
    assert results.count() > 1


def test_figures_keep_their_colours_in_the_dark_theme(visit):
    page = visit("book/kendall/detecting.html")
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    style = "i => [getComputedStyle(i).backgroundColor, getComputedStyle(i).filter]"
    assert page.locator("figure img").first.evaluate(style) == ["rgb(255, 255, 255)", "none"]


@pytest.mark.parametrize("name", ["course/explore", "kendall/calibrating"])
def test_tables_are_light_on_dark_in_the_dark_theme(visit, name):
    page = visit(f"book/{name}.html")
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    colours = page.eval_on_selector_all("article td", "a => a.map(e => getComputedStyle(e).color)")
    assert min(int(re.search(r"\d+", colour)[0]) for colour in colours) > 150


def test_downloads_have_the_chapters_code_and_plain_prose():
    for chapter in chapters(ROOT):
        cells = nbformat.read(SITE / "notebooks" / file_name(chapter.name), 4).cells
        code = [cell.source for cell in chapter.notebook().cells if cell.cell_type == "code"]
        assert [cell.source for cell in cells if cell.cell_type == "code"][-len(code) :] == code
        prose = "".join(cell.source for cell in cells if cell.cell_type == "markdown")
        assert not re.findall(r"\{glue|\{cite|\{eq\}|\{numref|\$\$ \(|:::", prose), chapter.name


@pytest.mark.parametrize("name", ["kendall/woodpeckers", *REPLICATIONS])
def test_a_download_runs_elsewhere_and_shows_its_figures(tmp_path, name):
    notebook = nbformat.read(SITE / "notebooks" / file_name(name), 4)
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    figures = sum(cell.source.count("book.show_figure(") for cell in notebook.cells)
    assert sum("image/png" in data for data in shown) >= figures > 0
