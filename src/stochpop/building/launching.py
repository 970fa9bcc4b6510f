"""Start the build's other Python processes."""

import sys


def python(module: str, function: str) -> list[str]:
    """The command that calls a package's entry point, in this very Python.

    With -P, no file in the working folder can stand in for a module.
    """
    lines = ["from stochpop.core.process import collect_rarely", "collect_rarely()"]
    return [
        sys.executable,
        "-P",
        "-c",
        "; ".join([*lines, f"from {module} import {function} as m", "m()"]),
    ]
