"""The data of the book. ``data/README.md`` gives each set's source, licence and cautions."""

from stochpop.data.archives import ArchiveError
from stochpop.data.shipped import lynx, teton_elk, woodpeckers
from stochpop.data.third_party import flour_beetles, gpdd, utida_1957

__all__ = [
    "ArchiveError",
    "flour_beetles",
    "gpdd",
    "lynx",
    "teton_elk",
    "utida_1957",
    "woodpeckers",
]
