"""A chapter as its reader downloads it and runs it, with a parameter changed."""

import nbformat
import pytest
from small_book import HEADER, ONE

from stochpop.compendium import downloads, exhibits, recording

EXHIBITS = """
```{code-cell} ipython3
from matplotlib.figure import Figure

def show(name):
    book.show_table(name, pd.DataFrame({"value": [factor]}))

book.show_figure("picture", Figure(figsize=(1, 1)), complete=False)
show("values")
book.claims_table()
```

```{glue:figure} values
:name: values

Some values.
```

```{glue:figure} picture
:name: picture
:alt: A steep rise in the counts.

A picture, after {numref}`values`.
```
"""


@pytest.fixture
def shown(small, check, monkeypatch):
    """Build the chapter, and give a function that runs its download and lists the outputs."""
    (small / "book/one.md").write_text(HEADER + ONE + EXHIBITS)
    assert check()[0] == 0
    monkeypatch.setattr(downloads, "_captions", {})
    monkeypatch.setattr(downloads, "_quotes", {})

    def run(factor):
        outputs, names = [], {}
        for module in (exhibits, recording):
            monkeypatch.setattr(module, "output", lambda bundle: outputs.extend(bundle.items()))
        cells = nbformat.read(small / "_build/source/notebooks/one.ipynb", 4).cells
        assert "quote the book's own run" in cells[1].source
        for cell in cells:
            if cell.cell_type == "code":
                exec(cell.source.replace("factor = 2", f"factor = {factor}"), names)
        return outputs

    return run


def test_captions_go_with_their_exhibits_and_changed_numbers_are_shown(shown, small):
    picture, its_caption, caption, table, claims = shown(2)
    assert picture[0] == "image/png" and "<table" in table[1]
    assert its_caption[1].startswith("**Figure 1.** **This run lacks the archived counts")
    assert its_caption[1].endswith("A picture, after Table 1.")
    assert caption[1] == "**Table 1.** Some values."
    assert claims[0] == "text/html" and "The answer" in claims[1] and ":::" not in claims[1]
    assert "We found <del>4.00</del> <b>6.00</b>." in shown(3)[0][1]

    page = (small / "_build/source/book/one.ipynb").read_text("utf-8")
    assert "lacks the archived counts" in page and "steep rise" not in page
    assert "../exhibits/values.csv" in page and "../exhibits/picture.png" in page
