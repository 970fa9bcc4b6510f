"""The marked work: simulated sites, one for each student, whose truth only the instructor has.

The questions are public, and so are the kinds of world. Which world a site has is not.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

SITES = 50  # as many as a report draws
PATHS = 10_000  # for the true risk, whose error is then at most half a percentage point
Site = tuple[pd.DataFrame, dict[str, Any]]  # what the student gets, and the truth
RULES = (
    "The data are **simulated**, and only your instructor knows the rules at each site. "
    "Put your site's number in the next cell. You may use the book and the library. The marks are "
    "for what you conclude from your own numbers, so quote them. An honest “these data cannot "
    "tell” earns full marks when it is true."
)
START = """\
import pandas as pd

from stochpop import {packages}

SITE = 1  # the number that your instructor gave you
mine = pd.read_csv("{file}").query("site == @SITE").drop(columns="site")
mine.head()"""


def _birds(rng: np.random.Generator) -> Site:
    years, mean = int(rng.integers(8, 26)), rng.uniform(0.5, 0.75)
    n = rng.integers(15, 80, years)
    worlds = {
        "constant": np.full(years, mean),
        "variable": rng.beta(15 * mean, 15 * (1 - mean), years),
        "catastrophes": np.where(rng.permutation(years) < round(0.15 * years), mean - 0.35, mean),
        "crowding": special.expit(special.logit(mean) - 0.025 * (n - n.mean())),
    }
    p = worlds[world := str(rng.choice(list(worlds)))]
    table = pd.DataFrame({"year": range(1, years + 1), "n": n, "survivors": rng.binomial(n, p)})
    return table, {"world": world, "mean": p.mean(), "variance": p.var(ddof=1).round(6)}


def _beetles(rng: np.random.Generator) -> Site:
    world = str(rng.choice(["demographic", "environmental"]))
    b, n = rng.choice([3, 14]) * rng.uniform(0.9, 1.1), rng.uniform(100, 300)
    counts = [round(n * np.log(b))]
    for _ in range(49):
        expected = b * counts[-1] * np.exp(-counts[-1] / n)
        if world == "demographic":  # its variance is four times its mean
            counts.append(int(rng.negative_binomial(expected / 3, 1 / 4)))
        else:
            counts.append(round(expected * rng.lognormal(-(0.1**2) / 2, 0.1)))
    table = pd.DataFrame({"generation": range(1, 31), "count": counts[20:]})
    return table, {"world": world, "b": b, "n": n}


def _deer(rng: np.random.Generator) -> Site:
    worlds: dict[str, Callable[[Any, int], Any]] = {  # the expected change in x, the log size
        "random walk": lambda x, year: -0.02,
        "regulated": lambda x, year: -0.5 * x,
        "random walk, counted with error": lambda x, year: -0.02,
        "trend that turns": lambda x, year: 0.06 if year < 23 else -0.1,
    }
    change = worlds[world := str(rng.choice(list(worlds)))]
    sigma, error = rng.uniform(0.08, 0.2), 0.25 if "error" in world else 0.0
    x = [0.0]
    for year in range(1, 30):
        x.append(x[-1] + change(x[-1], year) + rng.normal(0, sigma))
    seen = np.array(x) + rng.normal(0, error, 30)
    future, fell = np.full(PATHS, x[-1]), np.zeros(PATHS, bool)
    for year in range(30, 40):
        future = future + change(future, year) + rng.normal(0, sigma, PATHS)
        fell |= future <= seen[-1] + np.log(0.5)
    counts = np.ceil(rng.uniform(500, 3000) * np.exp(seen)).astype(int)
    table = pd.DataFrame({"year": range(1, 31), "count": counts})
    missed = rng.choice(np.arange(3, 27), 2, replace=False)
    truth = {"world": world, "sigma": sigma, "counting_error": error, "risk": fell.mean()}
    return table.drop(missed), truth


@dataclass(frozen=True)
class Assignment:
    name: str
    title: str
    story: str
    packages: str
    site: Callable[[np.random.Generator], Site]
    questions: list[tuple[str, str]]  #: each with what to look for in its answer

    @property
    def file(self) -> str:
        return f"simulated-{self.name}.csv"

    @property
    def start(self) -> str:
        return START.format(packages=self.packages, file=self.file)

    def draw(self, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The data of every site, and the key."""
        sites = {number: self.site(rng) for number in range(1, SITES + 1)}
        data = pd.concat({number: table for number, (table, _) in sites.items()}, names=["site"])
        key = pd.DataFrame([{"site": number} | truth for number, (_, truth) in sites.items()])
        return data.reset_index("site"), key


ASSIGNMENTS = [
    Assignment(
        "survival",
        "Marked work 1: do the years differ?",
        "Each year you marked `n` birds, and found how many were `survivors` a year later. Their "
        "chance of surviving may be constant, may vary from year to year, may drop in rare "
        "catastrophes, or may fall when the birds are many.",
        "survival",
        _birds,
        [
            (
                "Plot your data. Does survival vary by more than luck explains? Give a test, and "
                "the environmental variance with its interval.",
                "A P value and an interval that match the site's. The raw variance is not given as "
                "the environmental one, and a large P is not read as no variation.",
            ),
            (
                "Which of the four explanations can you rule out, and which remain? Say what in "
                "your data decides each.",
                "Models within about 2 of AIC are kept. The key's `world` need not win: mark the "
                "reasoning, and then tell the student the truth.",
            ),
            (
                "Suppose that the variance is 0.01. Simulate to find how often a study with your "
                "years and cohorts would detect it. How does that change your first answer?",
                "The site's own years and cohorts, a seed, and a Monte Carlo error. Low power is "
                "used to limit a negative result.",
            ),
        ],
    ),
    Assignment(
        "noise",
        "Marked work 2: what kind of noise is it?",
        "You counted one culture of beetles for thirty generations. It follows a Ricker map, and "
        "its noise is either demographic or environmental.",
        "noise",
        _beetles,
        [
            (
                "Plot each count against the one before. Before you fit anything, say whether "
                "this culture can show what kind of noise it has, and why.",
                "The range of the expected counts decides. With `b` near 3 it is narrow, and "
                "little can be told; near 14 the culture swings widely.",
            ),
            (
                "Fit the models of noise. Which kind leads, by how much, and what are $b$ and $n$?",
                "Estimates with intervals, to set beside the key. A lead below 2 is called weak.",
            ),
            (
                "Simulate cultures from your best model of each kind, and run the contest on them. "
                "How often is it right? How sure are you now?",
                "Both kinds are simulated, with thirty generations, a seed and a Monte Carlo "
                "error. The conclusion is as firm as those shares allow.",
            ),
        ],
    ),
    Assignment(
        "risk",
        "Marked work 3: is the herd regulated, and is it safe?",
        "A herd of deer was counted for thirty years, of which two were missed. It may be "
        "regulated, or may wander at random. Its trend may have turned, and its counts may have "
        "errors.",
        "density, risk",
        _deer,
        [
            (
                "Is the herd regulated? Give the evidence, and say whether counting error could "
                "explain it.",
                "The gaps are left as gaps. A selected model is not taken for a test. Where the "
                "key has a `counting_error`, any apparent regulation is doubted.",
            ),
            (
                "What is the chance that the herd falls to half its last count within ten years? "
                "Give your own figure, with a range, and say what it assumes.",
                "A range that is wide enough, and usually holds the key's `risk`. A recent turn is "
                "noticed if the plot shows one. Do not mark by nearness to the truth alone.",
            ),
            (
                "Advise the herd's manager in a hundred words. What one further measurement would "
                "help most at your site, and why?",
                "Plain words that keep the uncertainty, and a measurement that follows from this "
                "site's own doubt, such as repeated counts where error could explain the pattern.",
            ),
        ],
    ),
]
