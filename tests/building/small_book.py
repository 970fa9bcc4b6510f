"""A book of two chapters, made for the tests."""

HEADER = """---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {name: python3, display_name: Python 3, language: python}
---
"""
CLAIMS = (
    "id,paper,chapter,exhibit,where,what,published,kind,paper_replicates,basis,expected\n"
    "answer,Made up,one,top,Table 1,The answer,4.0,printed,,simulation,reproduced\n"
)
ONE = """
(top)=
# One

We found {glue:text}`found:.2f`.

```{code-cell} ipython3
:tags: [parameters]
profile = "quick"
factor = 2
```

```{code-cell} ipython3
import pandas as pd
from stochpop import compendium as book

book.quote(found=2 * factor)
book.claim("answer", 2 * factor)
book.keep("table", pd.DataFrame({"row": [1], "value": [2 * factor]}), ["row"])
```
"""


def write_two(folder, code):
    cells = "".join(f"\n```{{code-cell}} ipython3\n{cell}\n```\n" for cell in ("x = 1", code))
    (folder / "book/two.md").write_text(f"{HEADER}\n# Two\n{cells}")
