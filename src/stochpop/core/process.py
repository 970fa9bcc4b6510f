"""Settings for a process that is ours alone."""

import atexit
import gc


def collect_rarely() -> None:
    """Python's search for garbage takes a tenth of the time of compiling, and half a second at
    exit, once the scientific packages are loaded. There is little for it to find."""
    gc.set_threshold(50_000, 20, 20)
    atexit.register(gc.freeze)
