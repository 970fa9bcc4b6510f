"""The data of the book. ``data/README.md`` gives each set's source, licence and cautions."""

from stochpop.data.shipped import woodpeckers

__all__ = ["woodpeckers"]
