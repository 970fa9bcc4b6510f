"""Exercises: how an author writes one, and how a student's function is marked against its key.

A key holds the inputs and their answers, and no code. It is JSON (format 1), compressed and written
in base 64, so that a glance gives nothing away.
"""

import base64
import io
import json
import warnings
import zlib
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from stochpop.core.errors import InputError
from stochpop.core.montecarlo import Seed, stream

FORMAT = 1
CASES = 4  # inputs in a key
DECIMALS = 4  # an answer may be rounded to so many
DO_NOT_ROUND = "Nearly right: do not round. Return the full value, and round only to print it."


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"__array__": value.tolist()}
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"an exercise's inputs are numbers, text, lists and arrays, not {type(value)}")


def pack(key: dict[str, Any]) -> str:
    text = json.dumps({"format": FORMAT} | key, default=_plain, separators=(",", ":"))
    return base64.b64encode(zlib.compress(text.encode(), 9)).decode()


def unpack(key: str) -> dict[str, Any]:
    def revived(item: dict[str, Any]) -> Any:
        return np.array(item["__array__"]) if "__array__" in item else item

    try:
        found: dict[str, Any] = json.loads(
            zlib.decompress(base64.b64decode(key)), object_hook=revived
        )
    except (ValueError, TypeError, zlib.error):
        raise InputError(
            "this check's key is damaged: copy its cell from a fresh notebook"
        ) from None
    if found["format"] != FORMAT:
        raise InputError(f"this check has format {found['format']}: upgrade stochpop")
    return found


def leaves(value: Any) -> tuple[str, list[Any]]:
    """An answer's form in words, and its values. A list, a tuple and an array are alike."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("list")
    elif isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, dict):
        named = {str(name): part for name, part in value.items()}
        names = sorted(named)
        return f"a dictionary of {', '.join(names)}", leaves([named[name] for name in names])[1]
    if isinstance(value, list | tuple | range):
        values = [leaf for part in value for leaf in leaves(part)[1]]
        return f"a sequence of {len(value)} values", values
    if isinstance(value, str):
        return "text", [value]
    if isinstance(value, int | float):
        return "one value", [float(value)]
    return "nothing" if value is None else f"a {type(value).__name__}", [None]


Answer = tuple[str, list[Any]]


class NotYetError(AssertionError):
    """A check failed. In a notebook it shows its advice, and no traceback."""

    def _render_traceback_(self) -> list[str]:
        return [f"Not yet. {self}"]


def answer(function: Callable[..., Any], given: dict[str, Any]) -> Answer:
    """Quietly, since nbgrader takes any warning for a failure."""
    with (
        warnings.catch_warnings(action="ignore"),
        redirect_stdout(io.StringIO()),
        redirect_stderr(io.StringIO()),
    ):
        return leaves(function(**deepcopy(given)))


def _each_agrees(ours: Answer, theirs: Answer, key: dict[str, Any], decimals: int) -> list[bool]:
    """For each value. One that was plainly rounded, to `decimals` or more, may be out by that."""
    if ours[0] != theirs[0] or len(ours[1]) != len(theirs[1]):
        return [False]
    found = []
    for a, b, slack in zip(
        ours[1], theirs[1], np.resize(key["tolerance"], len(ours[1])), strict=True
    ):
        if isinstance(a, float) and isinstance(b, float):
            rounding = [0.5 / 10**d for d in range(decimals, 9) if b == round(b, d)]
            within = slack + max(rounding, default=0)
            found.append(bool(np.isclose(b, a, key["relative"], within, equal_nan=True)))
        else:
            found.append(a == b)
    return found


def _matches(
    answers: list[Answer], found: list[Answer], key: dict[str, Any], decimals: int = DECIMALS
) -> list[bool]:
    """For each input."""
    pairs = zip(answers, found, strict=True)
    return [all(_each_agrees(ours, theirs, key, decimals)) for ours, theirs in pairs]


def _call(name: str, given: dict[str, Any]) -> str:
    with np.printoptions(threshold=6, edgeitems=2, precision=4):
        each = [f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v!r}" for k, v in given.items()]
    return f"{name}({', '.join(each)})"


def _pattern(found: list[Answer], key: dict[str, Any]) -> str:
    """What can be said of wrong values that match none of the known mistakes."""
    by_hand = "Work through one small case by hand, and compare each step with the hint."
    if all(one == found[0] for one in found):
        return "It gives the same answer for all these inputs: work it out from the arguments."
    if all(_matches(key["answers"], found, key, decimals=1)):
        return DO_NOT_ROUND
    ours, theirs = ([leaf for one in side for leaf in one[1]] for side in (key["answers"], found))
    pairs = list(zip(key["answers"], found, strict=True))
    same_shape = all(len(right[1]) == len(given[1]) for right, given in pairs)
    if not same_shape or not all(isinstance(leaf, float) for leaf in ours + theirs):
        return by_hand
    right, given = np.array(ours), np.array(theirs)
    if not np.isfinite(given[np.isfinite(right)]).all():
        return "Some values are NaN or infinite: look for a gap, a 0/0 or the log of zero."
    if not np.isfinite(right).all() or {*ours, *theirs} <= {0, 1}:  # these are not amounts
        return by_hand
    if np.allclose(given, right, rtol=0.01, atol=0):
        return (
            "Nearly right: each value is within 1%. Do not round on the way, or drop a small term."
        )
    factor = given @ right / (right @ right) if right.any() else 0
    if factor and np.allclose(given, factor * right, rtol=1e-3, atol=0):
        what = "the sign" if factor < 0 else "the units, and any constant"
        return f"It is always out by one factor: check {what}."
    wrong = ~np.concatenate([_each_agrees(*pair, key, DECIMALS) for pair in pairs])
    if (given > right)[wrong].all() or (given < right)[wrong].all():
        return f"Where it is wrong, it is too {'high' if (given > right)[wrong][0] else 'low'}."
    return by_hand


def _fault(function: Callable[..., Any], key: dict[str, Any]) -> str:
    name, found = key["name"], []
    for given, right in zip(key["inputs"], key["answers"], strict=True):
        try:
            found.append(answer(function, given))
        except Exception as error:
            return f"{_call(name, given)} raised {type(error).__name__}: {error}"
        if found[-1][0] == "nothing":
            return f"{name} returns nothing. Replace the ... and end with `return`."
        if found[-1][0] != right[0]:
            return f"{_call(name, given)} should return {right[0]}, but gave {found[-1][0]}."

    passed = _matches(key["answers"], found, key)
    known = [say for say, answers in key["mistakes"].items() if all(_matches(answers, found, key))]
    by_rounding = all(passed) and not all(_matches(key["answers"], found, key, decimals=9))
    if by_rounding and (known or all(one == found[0] for one in found)):
        return "Do not round: so few digits cannot tell a right answer from a wrong one."
    if not all(passed):
        failed = _call(name, key["inputs"][passed.index(False)])
        advice = known[0] if known else _pattern(found, key)
        wrong = f"{passed.count(False)} of {len(passed)}"
        return f"{advice}\nIt fails on {wrong} inputs, such as {failed}."
    if key["random"]:
        again = (answer(function, own | {"seed": own["seed"] + 1}) for own in key["inputs"])
        if all(one == other for one, other in zip(again, found, strict=True)):
            return "Another seed gives the very same answer: simulate, and draw with `seed`."
    return ""


def check(function: Callable[..., Any], key: str) -> None:
    """Say that a student's function passes, or raise an AssertionError with advice.

    No answer is shown. Values may be rounded to four decimals.

    Parameters
    ----------
    function
        The function to mark.
    key
        The exercise's key, from `Exercise.key`.

    Examples
    --------
    >>> from stochpop import compendium as book
    >>> def survivorship(n, m):
    ...     return m / n
    >>> def cohort(rng):  # made-up inputs
    ...     return {"n": 40, "m": rng.integers(1, 20)}
    >>> key = book.Exercise(survivorship, cohort, mistakes={}).key()
    >>> book.check(lambda n, m: 1 - (n - m) / n, key)
    Correct: survivorship passes on all 4 inputs.
    """
    known = unpack(key)
    if not callable(function):
        raise NotYetError(f"{known['name']} must be a function.")
    if fault := _fault(function, known):
        raise NotYetError(fault)
    print(f"Correct: {known['name']} passes on all {len(known['inputs'])} inputs.")


def example(key: str) -> dict[str, Any]:
    """Give the arguments of the first call that `check` makes, to try a function on.

    Parameters
    ----------
    key
        The exercise's key, from `Exercise.key`.

    Returns
    -------
    dict
        The arguments by name.

    Examples
    --------
    >>> from stochpop import compendium as book
    >>> def survivorship(n, m):
    ...     return m / n
    >>> key = book.Exercise(survivorship, lambda rng: {"n": 40, "m": 10}, {}).key()  # made up
    >>> book.example(key)
    {'n': 40, 'm': 10}
    """
    first: dict[str, Any] = unpack(key)["inputs"][0]
    return first


@dataclass(frozen=True)
class Exercise:
    """Nothing runs until a key is asked for, so an exercise costs its chapter no time."""

    solution: Callable[..., Any]
    #: draws one set of keyword arguments; one called ``seed`` marks a simulation
    inputs: Callable[[np.random.Generator], dict[str, Any]]
    #: plausible wrong answers, each under the advice to give a student who makes it
    mistakes: dict[str, Callable[..., Any]]
    _: KW_ONLY
    #: how far each value may be out, as one number or one for each; for a simulation, allow five
    #: standard errors of the difference between two runs
    tolerance: float | Sequence[float] = 1e-9
    relative: float = 1e-4  #: and this share of the value on top

    def key(self, seed: Seed = 0, *, advice: bool = True) -> str:
        """All that `check` needs, with none of the code. The seed sets the inputs."""
        drawn = [self.inputs(stream(seed, case)) for case in range(CASES)]
        inputs = unpack(pack({"inputs": drawn}))["inputs"]  # exactly as the student will get them
        mistakes = self.mistakes if advice else {}
        answers = [answer(self.solution, given) for given in inputs]
        return pack(
            {
                "name": self.solution.__name__,
                "inputs": inputs,
                "answers": answers,
                "mistakes": {
                    k: [answer(f, given) for given in inputs] for k, f in mistakes.items()
                },
                "tolerance": self.tolerance,
                "relative": self.relative,
                "random": "seed" in inputs[0] and self._varies(inputs, answers),
            }
        )

    def _varies(self, inputs: list[dict[str, Any]], answers: list[Any]) -> bool:
        """Whether every answer changes with the seed, so that a student's surely will too."""
        again = (answer(self.solution, own | {"seed": own["seed"] + 1}) for own in inputs)
        return all(one != other for one, other in zip(again, answers, strict=True))

    def check(self, function: Callable[..., Any], seed: Seed = 0) -> None:
        """Mark your own function."""
        check(function, self.key(seed))
