"""Models of noise in animal populations, and the machinery of the book that uses them.

The public names are those in each subpackage's ``__all__``; modules inside them may move.
"""

from stochpop.core.errors import InputError

__version__ = "0.3.0"
__all__ = ["InputError", "__version__"]
