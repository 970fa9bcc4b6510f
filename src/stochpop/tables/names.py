"""Recognise columns by their names."""

import re

from stochpop.tables.cells import Cell, text

# The first name of each role wins over the rest. Two of the rest are an ambiguity.
_USUAL = {
    "year": "year years yr t time date season winter generation gen period step timestep census "
    "censusyear surveyyear sampleyear censusdate surveydate week month day",
    "count": "count counts n nt abundance number numbers size population pop popsize "
    "populationsize density individuals animals index value estimate",
    "n": "n nt n0 start nstart initial ninitial atrisk natrisk total ntotal cohortsize size "
    "samplesize number marked released trials aliveatstart",
    "survivors": "survivors survivor survived surviving surv m mt s alive nalive nsurv nsurvived "
    "nsurvivors end nend aliveatend",
    "group": "group groups site species population pop location locality region area plot colony "
    "herd stage class age ageclass sex treatment replicate name taxon seriesid siteid",
}
USUAL = {role: names.split() for role, names in _USUAL.items()}
_DERIVED = re.compile(
    r"%|(?<![a-z])(percent(age)?|pct|prop(ortion)?|rate|fraction|survival|log|ln)(?![a-z])"
)


def key(name: Cell) -> str:
    """A name without case, punctuation or units in brackets. A series is a group."""
    bare = re.sub(r"[\W_]", "", re.split(r"[(\[]", text(name))[0].casefold())
    return "group" if bare == "series" else bare


def is_derived(name: str) -> bool:
    """Whether a name says that its column holds proportions or logarithms, not animals."""
    return _DERIVED.search(name.casefold()) is not None


def matching(names: list[str], role: str, given: str | None) -> list[int]:
    """The columns that best fit the name `given`, or else the usual names of the role."""
    if given is not None:
        given = " ".join(str(given).split())
        tiers = [
            [name == given for name in names],
            [name.casefold() == given.casefold() for name in names],
            [key(name) == key(given) != "" for name in names],
        ]
    else:
        keys = ["" if role != "year" and is_derived(name) else key(name) for name in names]
        tiers = [[k == role for k in keys], [k in USUAL[role] for k in keys]]
    best = next((tier for tier in tiers if any(tier)), [])
    return [column for column, fits in enumerate(best) if fits]
