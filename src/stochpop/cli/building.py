"""The commands that work on a copy of the compendium."""

import sys
from argparse import Namespace
from importlib.util import find_spec

from stochpop._errors import InputError
from stochpop._files import project_root


def build(arguments: Namespace) -> int:
    root = project_root()
    if root is None:
        raise InputError("there is no compendium here: run this in the folder that has _toc.yml")
    if missing := [m for m in ("jupyter_book", "jupytext", "papermill") if not find_spec(m)]:
        raise InputError(f"building needs {', '.join(missing)}: install stochpop's [book] extra")

    from stochpop.compendium.build import build
    from stochpop.compendium.errors import BuildError

    try:
        front = build(
            root,
            profile=arguments.profile,
            only=arguments.only,
            parameters=dict(arguments.parameter),
            jobs=arguments.jobs,
            cache=not arguments.no_cache,
        )
    except (BuildError, OSError) as error:
        print(f"stochpop: {error}\nThe last good site, if any, is untouched.", file=sys.stderr)
        return 1
    print(f"The book is at {front}")
    return 0
