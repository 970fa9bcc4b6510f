"""What goes wrong with users' data or with a build, and how it is said."""


class InputError(ValueError):
    """The data or an argument cannot be analysed. The message names the cause."""


class BuildError(Exception):
    """A chapter, a claim or the rendering failed. The message says which, and why."""


def caution(code: str, message: str) -> str:
    """A warning, tagged with the code under which the book explains it."""
    return f"{message} [{code}]"
