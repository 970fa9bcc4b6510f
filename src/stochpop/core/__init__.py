"""What every other package is built on. Not a public interface.

Import from its modules directly, so that a light one does not load numba or pandas.
"""

__all__: list[str] = []
