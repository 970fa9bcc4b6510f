"""Run ruff on the code cells of every chapter. With --fix, write its repairs back."""

import subprocess
import sys
import tempfile
from pathlib import Path

import jupytext
import nbformat

from stochpop.building import is_chapter

ROOT = Path(__file__).resolve().parents[1]


def ruff(*arguments: str) -> int:
    config = ["--config", str(ROOT / "pyproject.toml"), "--no-cache"]
    return subprocess.run([sys.executable, "-m", "ruff", *arguments, *config], cwd=ROOT).returncode


def main() -> int:
    fix = "--fix" in sys.argv[1:]
    pages = [p for p in ROOT.glob("book/**/*.md") if is_chapter(p)]
    with tempfile.TemporaryDirectory() as folder:
        copies = {p: Path(folder, f"{p.parent.name}-{p.stem}.ipynb") for p in pages}
        for page, copy in copies.items():
            nbformat.write(jupytext.read(page), copy)
        narrow = "--line-length=88"  # what fits on the page
        failed = ruff("format", folder, narrow, *([] if fix else ["--check"]))
        failed |= ruff("check", folder, "--output-format=concise", *(["--fix"] if fix else []))
        for page, copy in copies.items() if fix else ():
            text = page.read_text("utf-8")
            pairs = zip(jupytext.read(page).cells, nbformat.read(copy, 4).cells, strict=True)
            for old, new in pairs:
                text = text.replace(old.source, new.source, 1)
            page.write_text(text, "utf-8")
    return failed


if __name__ == "__main__":
    sys.exit(main())
