"""What a check says to a student."""

import numpy as np
import pandas as pd
import pytest

from stochpop import InputError
from stochpop import compendium as book


def spread(values):
    return [np.mean(values), np.var(values, ddof=1)]


EXERCISE = book.Exercise(
    spread,
    lambda rng: {"values": rng.normal(5, 1, 6)},
    {"Divide by n − 1.": lambda values: [np.mean(values), np.var(values)]},
)
# Written by release 0.2.0, and now in students' notebooks.
FORMAT_1 = (
    "eNqVkdtqwzAMhl8l6PpfsHPoIa8STBCrAmE5tLbTMkLefdrYTTMWqK7E708fwlqonfzAkSoLGnkQqihcvfCFQN14"
    "nWOgql7ozv0s2i7UNOw9fzaN5gYHHN264j/ghAJ2D8iRwewBFhalAg7EY3iI/96nJk6C3GYZ3yWZ2iRLfodRF2n+"
    "XLDbKHMOrxmy1ww2PTzXEVtDXu4r/vIoN1HhVEFDFyJ//PzbCopTL55Vp/eUN3MGeek5dncNTGqM0Svr+2UaqGq5"
    "D7J+AYejljc="
)


@pytest.mark.parametrize("key", [EXERCISE.key(), FORMAT_1])
@pytest.mark.parametrize("form", [list, tuple, np.array, pd.Series])
def test_a_right_answer_is_told_so(capsys, key, form):
    book.check(lambda values: form(spread(values)), key)
    assert capsys.readouterr().out == "Correct: spread passes on all 4 inputs.\n"


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda values: [values.mean(), values.var()], "Divide by n − 1"),
        (lambda values: None, "returns nothing"),
        (lambda values: 1.0, "should return a sequence of 2 values, but gave one value"),
        (lambda values: [5, 1], "the same answer for all these inputs"),
        (lambda values: np.multiply(100, spread(values)), "one factor: check the units"),
        (lambda values: np.negative(spread(values)), "one factor: check the sign"),
        (lambda values: np.round(spread(values), 2), "Nearly right: do not round"),
        (lambda values: np.round([values.mean(), values.var()], 4), "Divide by n − 1"),
        (lambda values: np.multiply(1.002, spread(values)), "Nearly right: each value is within"),
        (lambda values: np.add([0, -0.2], spread(values)), "Where it is wrong, it is too low"),
        (lambda values: np.add([1, -0.2], spread(values)), "by hand"),
        (lambda values: np.add(1, spread(values)), "too high"),
        (lambda values: [values.mean(), np.nan], "NaN"),
        (lambda values: values[99], "raised IndexError"),
        (lambda: 0, "raised TypeError"),
        (..., "must be a function"),
    ],
)
def test_a_wrong_answer_gets_advice_and_not_the_answer(function, advice):
    with pytest.raises(AssertionError, match=advice) as error:
        EXERCISE.check(function)
    right = spread(**book.example(EXERCISE.key()))
    assert not any(f"{value:.4f}"[:-1] in str(error.value) for value in right)


def test_rounding_is_accepted_unless_it_hides_a_mistake():
    def share(values):
        return values.mean() / 100

    def inputs(rng):
        return {"values": rng.normal(5, 1, 6)}

    book.Exercise(share, inputs, {}).check(lambda values: round(share(values), 4))
    with pytest.raises(AssertionError, match="within 1%"):  # as far out, and not by rounding
        book.Exercise(share, inputs, {}).check(lambda values: share(values) + 4e-5)
    tiny = book.Exercise(lambda values: share(values) / 1e4, inputs, {})
    with pytest.raises(AssertionError, match="so few digits cannot tell"):
        tiny.check(lambda values: 0.0)


def test_a_formula_does_not_pass_for_a_simulation():
    def mean(p, seed):
        return np.random.default_rng(seed).binomial(10**6, p) / 10**6

    draw = book.Exercise(mean, lambda rng: {"p": rng.random(), "seed": 1}, {}, tolerance=0.005)
    draw.check(lambda p, seed: mean(p, seed + 50))
    with pytest.raises(AssertionError, match="Another seed gives the very same"):
        draw.check(lambda p, seed: p)


def test_a_damaged_key_is_named():
    with pytest.raises(InputError, match="key is damaged"):
        book.check(spread, FORMAT_1[:40])
