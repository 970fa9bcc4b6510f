"""What a chapter uses to report: claims, numbers for its prose, figures and tables."""

from stochpop.compendium.exhibits import quote, show_explorer, show_figure, show_gallery, show_table
from stochpop.compendium.fallback import fullest, have_archives, scratch_path, stored
from stochpop.compendium.recording import claim, claims_table, finding, published, untestable
from stochpop.compendium.results import keep
from stochpop.compendium.summaries import summarise

__all__ = [
    "claim",
    "claims_table",
    "finding",
    "fullest",
    "have_archives",
    "keep",
    "published",
    "quote",
    "scratch_path",
    "show_explorer",
    "show_figure",
    "show_gallery",
    "show_table",
    "stored",
    "summarise",
    "untestable",
]
