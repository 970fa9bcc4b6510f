"""What a chapter uses to report: claims, numbers for its prose, figures, tables and exercises.

The names beyond ``__all__`` are for the build, which reads what the chapters reported. It also
writes a call of `follow_text` into each download, so that name must stay.
"""

from stochpop.compendium.claims import Claim, changed_verdicts, load_claims, surprises
from stochpop.compendium.downloads import INCOMPLETE, as_quoted, follow_text
from stochpop.compendium.exercises import Exercise, check, example
from stochpop.compendium.exhibits import (
    BUILDING,
    CHECKING,
    GLUE,
    MIME,
    quote,
    record_run,
    records,
    show_explorer,
    show_figure,
    show_gallery,
    show_table,
)
from stochpop.compendium.recording import (
    claim,
    claims_table,
    control,
    finding,
    published,
    show_claims,
    untestable,
)
from stochpop.compendium.results import (
    FORMAT,
    disagreements,
    fullest,
    have_archives,
    inputs_unchanged,
    keep,
    missing_archives,
    read_result,
    scratch_path,
    stored,
    summarise,
    write_result,
)
from stochpop.compendium.scoreboard import plain, scoreboard_markdown, tally_line, tally_markdown

__all__ = [
    "Exercise",
    "check",
    "claim",
    "claims_table",
    "control",
    "example",
    "finding",
    "fullest",
    "have_archives",
    "keep",
    "published",
    "quote",
    "scratch_path",
    "show_claims",
    "show_explorer",
    "show_figure",
    "show_gallery",
    "show_table",
    "stored",
    "summarise",
    "untestable",
]
