"""What goes wrong with users' data, and how it is said."""


class InputError(ValueError):
    """The data or an argument cannot be analysed. The message names the cause."""


def caution(code: str, message: str) -> str:
    """A warning, tagged with the code under which the book explains it."""
    return f"{message} [{code}]"
