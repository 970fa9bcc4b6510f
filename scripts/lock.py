"""Resolve pyproject.toml into requirements.lock, and give environment.yml the same pins."""

import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RESOLVE = (
    "uv pip compile pyproject.toml --all-extras --universal --python-version 3.11"
    " --no-annotate --no-header --quiet --output-file requirements.lock"
)
ENVIRONMENT = """\
# Written by `make lock`, with the pins of requirements.lock.
name: stochpop
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
"""


def main() -> None:
    subprocess.run(RESOLVE.split(), cwd=ROOT, check=True)
    pins = (ROOT / "requirements.lock").read_text(encoding="utf-8").splitlines()
    listed = "".join(f"      - {pin}\n" for pin in [*pins, "-e ."])
    (ROOT / "environment.yml").write_text(ENVIRONMENT + listed, encoding="utf-8")


if __name__ == "__main__":
    main()
