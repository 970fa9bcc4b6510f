"""Record, from inside a chapter, what we found for each claim."""

import math
from typing import Any

import pandas as pd

from stochpop.compendium.claims import Claim, load_claims
from stochpop.compendium.exhibits import building, output, record, show_html_table
from stochpop.compendium.scoreboard import claims_markdown, laid_out, listed
from stochpop.core.files import active_root

_recorded: dict[str, dict[str, Any]] = {}  # in this kernel


def _look_up(claim_id: str) -> Claim:
    claims = load_claims(active_root())
    if claim_id not in claims:
        raise ValueError(f"no claim in data/claims has the id {claim_id!r}")
    return claims[claim_id]


def published(claim_id: str) -> Any:
    """Look up what a work says in one of its claims.

    Parameters
    ----------
    claim_id
        The claim's id in ``data/claims``.

    Returns
    -------
    float or str
        The number that the work prints, or the wording of a finding.

    Examples
    --------
    >>> from stochpop import compendium as book
    >>> book.published("kendall-chance-10")
    0.025
    >>> book.published("kendall-juveniles-lower")
    'Often lower than that of adults'
    """
    known = _look_up(claim_id)
    return known.published if known.kind == "finding" else float(known.published)


def _record(outcome: dict[str, Any]) -> None:
    _recorded[outcome["id"]] = outcome
    record("claim", outcome=outcome)


def _verdict(agrees: bool, rerun: bool) -> str:
    return "not-rerun" if not rerun else "reproduced" if agrees else "differs"


def claim(
    claim_id: str,
    value: float,
    *,
    se: float | None = None,
    replicates: int | None = None,
    rerun: bool = True,
) -> None:
    r"""Record our value of a published number, and judge whether the two agree.

    An `exact` number must be equal, and a `printed` one may be out by one in its last digit, after
    rounding. A `simulated` one agrees if

    .. math:: |x - x_0| \le 3 s \sqrt{1 + R / R_0},

    where :math:`x` is our value, with standard error :math:`s` from :math:`R` replicates, and
    :math:`x_0` is the work's, from :math:`R_0`.

    Parameters
    ----------
    claim_id
        The claim's id in ``data/claims``.
    value
        Our value.
    se, replicates
        Its standard error and its number of replicates. A simulated number needs both.
    rerun
        Pass False when the value was stored, or this run was too small to judge it.

    Examples
    --------
    Luck alone makes survivorship vary, here among 10 animals that each have an even chance.

    >>> from stochpop import compendium as book
    >>> variance = 0.5 * (1 - 0.5) / 10
    >>> book.claim("kendall-chance-10", variance)
    >>> variance, book.published("kendall-chance-10")
    (0.025, 0.025)
    """
    known, value = _look_up(claim_id), float(value)
    if known.kind == "finding":
        raise ValueError(f"{claim_id} is a worded finding: record it with finding()")
    if not math.isfinite(value):
        raise ValueError(f"the value of {claim_id} is {value}")
    verdict = _verdict(known.agrees(value, se, replicates), rerun)
    _record(known.outcome(verdict, value, None if se is None else float(se)))


def finding(
    claim_id: str,
    holds: bool,
    evidence: str,
    *,
    opposite: bool | None = None,
    chance: float | None = None,
    rerun: bool = True,
) -> None:
    """Record whether a worded finding holds.

    Parameters
    ----------
    claim_id
        The claim's id in ``data/claims``.
    holds
        Whether our results pass the claim's rule.
    evidence
        The numbers that decide it, in a few words.
    opposite
        What the same rule says of the contrary claim, on the same results. The build fails if
        both hold, or if the claim has an opposite and this is left out.
    chance
        The share of experiments of the work's own size that would have shown the finding. A
        simulated finding needs it if it does not hold by the work's stated method.
    rerun
        Pass False when the results were stored, or this run was too small to judge them.

    Examples
    --------
    >>> from stochpop import compendium as book, data
    >>> birds = data.woodpeckers().set_index(["group", "year"])
    >>> rate = birds.survivors / birds.n
    >>> gap = rate["juveniles"] - rate["adults"]
    >>> lower, higher = (gap < 0).sum(), (gap > 0).sum()
    >>> evidence = f"Lower in {lower} years of 9"
    >>> book.finding("kendall-juveniles-lower", lower > 4, evidence, opposite=higher > 4)
    >>> evidence
    'Lower in 7 years of 9'
    """
    known = _look_up(claim_id)
    if known.kind != "finding":
        raise ValueError(f"{claim_id} is a number: record it with claim()")
    outcome = known.outcome(_verdict(bool(holds), rerun), evidence)
    if opposite is not None:
        outcome["opposite_holds"] = bool(opposite)
    if chance is not None:
        if not 0 <= chance <= 1:
            raise ValueError(f"the chance of {claim_id} is {chance}, and must be from 0 to 1")
        outcome["chance"] = float(chance)
    _record(outcome)


def control(claim_id: str, holds: bool, what: str) -> None:
    """Record what a finding's rule says of a case in which it ought to fail.

    Call it after `finding`. A finding may have several controls.

    Parameters
    ----------
    claim_id
        The finding's id in ``data/claims``.
    holds
        Whether the rule passes this case. If it does, the build fails.
    what
        The case, in words.

    Examples
    --------
    Juveniles survive worse than adults in most years. The rule must not say so of the adults.

    >>> from stochpop import compendium as book, data
    >>> birds = data.woodpeckers().set_index(["group", "year"])
    >>> rate = birds.survivors / birds.n
    >>> def worse(one, other):
    ...     return bool((rate[one] < rate[other]).sum() > 4)
    >>> book.finding("kendall-juveniles-lower", worse("juveniles", "adults"), "In most years")
    >>> book.control("kendall-juveniles-lower", worse("adults", "adults"), "Adults twice")
    >>> worse("juveniles", "adults"), worse("adults", "adults")
    (True, False)
    """
    if claim_id not in _recorded:
        raise ValueError(f"record {claim_id} with finding() before its control")
    outcome, tried = _recorded[claim_id], {"what": what, "holds": bool(holds)}
    others = [other for other in outcome.get("controls", []) if other["what"] != what]
    _record(outcome | {"control": tried, "controls": [*others, tried]})


def untestable(claim_id: str, reason: str) -> None:
    """Record that the data or the text needed for a claim is not to be had.

    Parameters
    ----------
    claim_id
        The claim's id in ``data/claims``.
    reason
        What is lacking. Readers see it in place of our value.

    Examples
    --------
    >>> from stochpop import compendium as book
    >>> book.published("noise-combined")
    'Did not converge reliably'
    >>> book.untestable("noise-combined", "The model and its search are not given")
    """
    _record(_look_up(claim_id).outcome("untestable", None) | {"reason": reason})


def show_claims(
    name: str, layout: pd.DataFrame | None = None, formats: str | dict[str, Any] | None = None
) -> None:
    """Show what a work prints beside what we found.

    Record the claims first.

    Parameters
    ----------
    name
        In the book, the table appears where ``{glue:figure} name`` stands. By default it has a
        row for each claim whose `exhibit` is `name`.
    layout
        To follow a printed table instead, give its layout, with a claim's id in each cell that
        holds a printed number.
    formats
        For any other columns of the layout, which are shown as by `show_table`.

    Examples
    --------
    >>> import contextlib, io, re
    >>> import pandas as pd
    >>> from stochpop import compendium as book
    >>> book.claim("kendall-chance-10", 0.5 * (1 - 0.5) / 10)
    >>> layout = pd.DataFrame({"Animals": [10], "Variance": ["kendall-chance-10"]})
    >>> with contextlib.redirect_stdout(io.StringIO()) as page:
    ...     book.show_claims("luck", layout)
    >>> re.findall(r">([^<]+)</t", page.getvalue())  # the text in its cells
    ['Animals', 'Printed', 'Ours', '10', '0.025', '0.025']
    """
    claims = load_claims(active_root())
    if layout is None:
        columns, ids = [], [key for key, known in claims.items() if known.exhibit == name]
    else:
        columns = [column for column in layout if layout[column].isin(list(claims)).any()]
        ids = [key for column in columns for key in layout[column].dropna()]
    if not ids:
        raise ValueError(f"the exhibit {name!r} has no claim to show")
    if missing := [str(key) for key in ids if key not in _recorded]:
        raise ValueError(f"record {', '.join(missing)} before showing {name}")
    if layout is None:
        show_html_table(name, *listed([_recorded[key] for key in ids]))
    else:
        show_html_table(name, *laid_out(layout, columns, _recorded, formats))


def claims_table() -> None:
    """Show the claims that this chapter has recorded.

    Headlines come first, and within each tier the disagreements. Otherwise the order is that of
    ``data/claims``.

    Examples
    --------
    >>> import contextlib, io
    >>> from stochpop import compendium as book
    >>> book.claim("kendall-chance-10", 0.5 * (1 - 0.5) / 10)
    >>> with contextlib.redirect_stdout(io.StringIO()) as page:
    ...     book.claims_table()
    >>> "Variance of survivorship from luck alone, 10 animals" in page.getvalue()
    True
    """
    ours = [_recorded[key] for key in load_claims(active_root()) if key in _recorded]
    if building():
        output({"text/markdown": claims_markdown(ours)})
    else:  # Jupyter does not know the book's Markdown
        output({"text/html": listed(ours)[1]})
