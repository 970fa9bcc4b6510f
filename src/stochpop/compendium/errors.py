"""How a build fails."""


class BuildError(Exception):
    """A chapter, a claim or the rendering failed. The message says which, and why."""
