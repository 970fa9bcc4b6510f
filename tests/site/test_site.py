"""The built book, opened from file:// in Chromium with the network off. Run `make book` first."""

import json
import re
from functools import cache
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlparse

import nbclient
import nbformat
import pandas as pd
import pytest

from stochpop.building.chapters import chapters, pages
from stochpop.building.notebooks import file_name

pytestmark = pytest.mark.site
ROOT = Path(__file__).resolve().parents[2]
SITE = ROOT / "_build/html"
REPLICATIONS = [f"replications/{name}" for name in ("kendall", "brannstrom-sumpter", "zeng")]


# Each equation that is wider than its room; and each table that is, and does not say so.
CUT_OFF = """() => [...document.querySelectorAll('article .math')].filter(math => {
    const [own, room] = [math.querySelector('mjx-math'), math.querySelector('mjx-container')];
    const edge = math.matches('div') ? room.getBoundingClientRect().right : innerWidth;
    return own.getBoundingClientRect().right > edge + 0.5;
}).map(math => math.id || math.textContent)"""
UNMARKED = """() => [...document.querySelectorAll('article table')].filter(table => {
    const last = [...table.rows[0].cells].findLast(cell => cell.checkVisibility());
    return last?.getBoundingClientRect().right > innerWidth && !table.closest('.more-right');
}).map(table => table.textContent.slice(0, 40))"""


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
    assert page.evaluate(CUT_OFF) == []
    page.wait_for_function(f"() => ({UNMARKED})().length == 0", timeout=5000)
    assert page.locator(".traceback, .stderr").count() == 0
    page.evaluate("document.querySelectorAll('pre, code').forEach(e => e.remove())")
    assert not re.findall(r"\{glue|glue:|\{cite|:::|\$\$|\bnan\b", page.inner_text("article"))


@pytest.mark.parametrize("name", ["power", "sites"])
def test_sliders_change_the_plot_and_the_words(visit, name):
    box = visit("book/course/explore.html").locator(f"[data-explorer={name}]")
    for slider in box.locator("input").all():
        spoken = f"{slider.get_attribute('aria-label')}: {slider.get_attribute('aria-valuetext')}"
        assert spoken in box.inner_text()
        before = box.locator(".plots").inner_html(), box.locator("p").inner_text()
        slider.press("End" if name == "sites" else "ArrowLeft")
        assert box.locator(".plots").inner_html() != before[0] and "NaN" not in box.inner_html()
        assert box.locator("p").inner_text() != before[1]
    assert box.locator("svg").count() == 2


def test_the_second_explorer_says_why_it_can_do_worse_than_a_guess(visit):
    box = visit("book/course/explore.html").locator("[data-explorer=sites]")
    for key, explained in [("Home", True), ("End", False)]:
        box.locator("input").press(key)
        assert ("worse than guessing" in box.locator("p").inner_text()) == explained


def test_the_panel_can_be_picked_and_sorted(visit):
    box = visit("book/course/explore.html").locator("[data-explorer=panel]")
    box.locator("select").select_option(index=30)
    assert box.locator("p").inner_text().startswith("lynx") and box.locator("circle").count() == 114
    for descending in (False, True):
        heading = box.locator("th", has_text="Margin")
        size = heading.locator("button").bounding_box()
        assert heading.evaluate("e => getComputedStyle(e, '::after').content") == "none"
        heading.locator("button").click(position={"x": size["width"] - 3, "y": 8})  # on its arrow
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


def test_the_claims_keep_the_keys_that_were_released():
    now = {key for claim in json.loads((SITE / "claims.json").read_text("utf-8")) for key in claim}
    for path in (ROOT / "tests/release").glob("*/claims.json"):
        assert {key for claim in json.loads(path.read_text("utf-8")) for key in claim} <= now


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


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("Williams", "kendall|glossary"),
        ("Brannstrom", "brannstrom-sumpter"),
        ("variance", "kendall|glossary"),
        ("speed", r"book/(?!appendix)"),
        ("fit_batch", "api.html#stochpop"),
    ],
)
def test_search_puts_chapters_first_unless_asked_for_code(visit, query, first):
    results = visit(f"search.html?q={query}").locator("#search-results a")
    results.nth(1).wait_for()
    assert re.search(first, results.first.get_attribute("href"))


def test_back_leaves_the_scoreboard_as_its_menus_say(visit):
    page = visit("book/scoreboard.html")
    page.select_option("select[name=Verdict]", "differs")
    page.locator("table.claims a:visible").first.click()
    page.wait_for_url("**/replications/**")
    page.go_back()
    page.wait_for_timeout(500)
    shown = set(page.locator("table.claims .verdict:visible").all_inner_texts())
    assert shown == {"differs"} if page.input_value("select[name=Verdict]") else len(shown) > 3


def test_terms_link_to_the_glossary_once_and_exhibits_to_their_files(visit):
    page = visit("book/density/errors.html")
    links = page.eval_on_selector_all("article a:has(.std-term)", "a => a.map(e => e.href)")
    assert len(links) == len(set(links)) > 5 and "glossary.html#term-Ricker" in " ".join(links)
    for figure in page.locator("article figure").all():
        kind = "csv" if figure.locator("table").count() else "png"
        file = figure.locator("a.exhibit-file").get_attribute("href")
        assert file.endswith(f"exhibits/{figure.get_attribute('id')}.{kind}")


def test_a_tap_enlarges_a_figure_and_another_closes_it(visit):
    page = visit("book/density/filter.html")
    (small := page.locator("figure img").first).click()
    large = page.locator("dialog.enlarged img")
    assert large.get_attribute("src").endswith(small.get_attribute("src").rpartition("/")[2])
    assert large.bounding_box()["width"] > 2 * small.bounding_box()["width"]
    page.get_by_role("button", name="Close", exact=True).click()
    assert large.is_hidden()


def test_the_notebook_is_saved_even_from_a_folder(visit):
    page = visit("book/kendall/detecting.html")
    with page.expect_download() as saved:
        page.get_by_text("Download the notebook").click()
    assert (name := saved.value.suggested_filename) == "kendall-detecting.ipynb"
    assert saved.value.path().read_bytes() == (SITE / "notebooks" / name).read_bytes()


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
    for data, below in pairwise([*shown, {}]):
        caption, after = data.get("text/markdown", ""), below.get("text/markdown", "")
        assert ":::" not in caption and after.startswith("**Figure") == ("image/png" in data)
        if caption.startswith("**Table"):
            assert "<table" in below["text/html"]
