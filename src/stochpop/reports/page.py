"""One self-contained HTML page for the results of a command."""

import base64
import platform
from html import escape
from importlib import metadata
from typing import Any

from tqdm import tqdm

from stochpop import __version__
from stochpop.core.markup import table_html
from stochpop.plots import png
from stochpop.reports.methods import METHODS

STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; max-width: 50rem; margin: 2rem auto; padding: 0 1rem;
       color: #222; background: white; overflow-wrap: break-word; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
img { max-width: 100%; }
.lead { font-size: 1.15rem; font-weight: 600; }
.cautions { background: #fdf4e7; border-left: 4px solid #e69f00; padding: 0.6rem 1rem 0.6rem 2rem; }
.exhibit-table { overflow-x: auto; }
table { border-collapse: collapse; font-size: 0.85rem; }
th, td { padding: 0.2rem 0.6rem; text-align: left; border-bottom: 1px solid #e3e3e3; }
.number { text-align: right; white-space: nowrap; }
"""


def _tag(name: str, text: str, kind: str = "") -> str:
    return f"<{name}{f' class={kind}' if kind else ''}>{escape(text)}</{name}>"


def _cautions(texts: list[str]) -> str:
    return f"<ul class=cautions>{''.join(_tag('li', text) for text in texts)}</ul>"


def _section(result: Any) -> list[str]:
    about, (lead, *rest) = METHODS[result._topic], result.conclusion()
    image = base64.b64encode(png(result.plot(), dpi=130)).decode()
    parts = [
        _tag("h2", "Result" if result.name == "all" else result.name),
        _tag("p", lead, "lead"),
        _tag("p", " ".join(rest)),
        _cautions([*result.warnings, about.caution]),
        f'<img alt="Plots of the data, the fit and checks" src="data:image/png;base64,{image}">',
    ]
    if tests := getattr(result, "residual_tests", None):
        named = {"Independence (Ljung–Box)": tests.independence, "Normality": tests.normality}
        found = "; ".join(f"{name}: P = {p:.2g}" for name, p in named.items() if p is not None)
        parts.append(_tag("p", f"Residuals of {result.best}. {found}."))
    return [
        *parts,
        _tag("h3", "In full"),
        _tag("p", about.table),
        table_html(result._table(), result._digits),
    ]


def report_page(
    results: list[Any], source: str, summary: str, errors: list[str], settings: dict[str, Any]
) -> str:
    about = METHODS[results[0]._topic]
    versions = {"stochpop": __version__, "Python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    software = ", ".join(f"{name} {version}" for name, version in versions.items())
    chosen = ", ".join(f"{name} {value}" for name, value in settings.items() if value is not None)
    chance = "" if "seed" in settings else " No seed: nothing here is random."
    sections = tqdm(results, "report", leave=False, disable=None, delay=2)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        _tag("title", f"{source}: {about.question}"),
        f"<style>{STYLE}</style>",
        _tag("h1", about.question),
        _tag("p", summary),
        *([_tag("h2", "Not analysed"), _cautions(errors)] if errors else []),
        *(part for result in sections for part in _section(result)),
        _tag("h2", "Methods"),
        _tag("p", f"{about.methods} Settings: {chosen}.{chance} Software: {software}."),
        *(_tag("p", reference) for reference in about.references),
    ]
    return "\n".join([*parts, "</html>\n"])
