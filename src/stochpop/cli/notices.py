"""What a command says on standard error while it works."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from tqdm import tqdm

from stochpop.core.compiled import cache_folder


def say(text: str) -> None:
    tqdm.write(text, file=sys.stderr)


class _Compiling(event.Listener):
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said and cache_folder() is None:
            say("Compiling the models, as on every run: set NUMBA_CACHE_DIR to a writable folder.")
        elif not self.said and sys.stderr.isatty():
            say("Compiling the models. This takes some seconds, on the first run only.")
        self.said = True

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def compile_notice() -> Iterator[None]:
    """Explain the wait, if there is one."""
    with event.install_listener("numba:compile", _Compiling()):
        yield
