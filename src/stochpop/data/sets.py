"""The data sets: small tables of facts that come with the project, and those read from archives.

A function that reads an archive raises `ArchiveError` if its file cannot be had.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from stochpop.core.errors import InputError
from stochpop.core.files import active_root
from stochpop.data.archives import fetch


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(active_root() / "data" / name)


def example(name: str) -> Path:
    r"""Find one of the small example files that come with the project.

    Parameters
    ----------
    name
        The name of a file in ``data/examples``, such as ``"elk-seasons.txt"``.

    Returns
    -------
    pathlib.Path
        The path of the file.

    Examples
    --------
    >>> from stochpop import data
    >>> data.example("elk-seasons.txt").read_text().splitlines()[:2]
    ['Season\tAbundance', '1963/64\t1,627']
    """
    path = active_root() / "data" / "examples" / name
    if not path.is_file():
        raise InputError(f"there is no example {name!r}: see {path.parent}")
    return path


def woodpeckers() -> pd.DataFrame:
    """Load the survival of Acorn Woodpeckers, 1975–1983 (Kendall 1998, Table 2).

    Returns
    -------
    pandas.DataFrame
        For each `group` (juveniles or adults) and `year`, the number of birds, `n`, and the
        `survivors` among them next spring.

    Examples
    --------
    >>> from stochpop import data
    >>> data.woodpeckers().head(3)
           group  year   n  survivors
    0  juveniles  1975  59         33
    1  juveniles  1976  22         14
    2  juveniles  1977  43         13
    """
    return _read("woodpeckers.csv")


def teton_elk() -> pd.Series:
    """Load the counts of elk in Grand Teton's central valley, 1963–1985.

    Returns
    -------
    pandas.Series
        The counts by year. That of 1983 is missing, and is NaN.

    Examples
    --------
    >>> from stochpop import data
    >>> data.teton_elk().head(3).to_dict()
    {1963: 1627.0, 1964: 1527.0, 1965: 824.0}
    """
    return _read("teton_elk.csv").set_index("year")["count"]


def lynx() -> pd.Series:
    """Load the numbers of lynx furs from the Mackenzie River, 1821–1934 (Elton & Nicholson 1942).

    Returns
    -------
    pandas.Series
        The furs by year: a record of the harvest, not a census.

    Examples
    --------
    >>> from stochpop import data
    >>> furs = data.lynx()
    >>> print(furs.idxmax(), furs.max())
    1904 6991.0
    """
    return _read("lynx.csv").set_index("year")["count"].astype(float)


def zeng_panel() -> pd.DataFrame:
    """List the 31 real series that stand in for those of Zeng (1996).

    Returns
    -------
    pandas.DataFrame
        A row for each slot, with the thesis's species and the source of its stand-in. For the
        counts themselves, see `panel_series`.

    Examples
    --------
    >>> from stochpop import data
    >>> data.zeng_panel().loc[22, ["thesis_species", "series"]].tolist()
    ['Cervus elaphus', 'elk, Grand Teton central valley']
    """
    return _read("zeng_panel.csv").set_index("slot")


def zeng_readings() -> pd.DataFrame:
    """List the choices of method that our pages of Zeng (1996) leave open.

    Returns
    -------
    pandas.DataFrame
        A row for each `option` of each `choice`, with its `definition`. The options that the book
        uses are marked `primary`.

    Examples
    --------
    >>> from stochpop import data
    >>> data.zeng_readings().query("primary")[["choice", "option"]]
           choice    option
    0  replicates  reselect
    2       nulls      four
    4       start     fixed
    6       first   skipped
    """
    return _read("zeng_readings.csv")


@cache
def _r_object(path: Path) -> Any:
    import rdata

    (content,) = rdata.read_rda(path, default_encoding="utf8").values()
    return content


@cache
def _gpdd_by_series(path: Path) -> Any:
    return _r_object(path).groupby("MainID")


def gpdd(main_id: int) -> pd.Series:
    """Load one series of the Global Population Dynamics Database (GPDD).

    Raises `ArchiveError` if the database cannot be had.

    Parameters
    ----------
    main_id
        The series' ID in the database.

    Returns
    -------
    pandas.Series
        The counts, untransformed, with NaN in their gaps. The index is the year where each step
        of the series is one year, and otherwise the step.

    Examples
    --------
    >>> from stochpop import data
    >>> len(data.gpdd(9517))  # generations of a bean weevil
    68
    """
    return _gpdd_series(fetch("gpdd_data.rda"), main_id)


def _gpdd_series(archive: Path, main_id: int) -> pd.Series:
    try:
        rows = _gpdd_by_series(archive).get_group(main_id)
    except KeyError:
        raise InputError(f"the GPDD has no series {main_id}") from None
    steps, years = rows.SeriesStep.to_numpy(int), rows.SampleYear.to_numpy(int, na_value=-9999)
    if len(set(steps)) < len(steps):
        raise InputError(f"GPDD series {main_id} has two counts at one time")
    times = years if years.min() > 0 and len(set(years - steps)) == 1 else steps
    counts = pd.Series(rows.PopulationUntransformed.to_numpy(float), times, name="count")
    return counts.reindex(range(times.min(), times.max() + 1))


def gpdd_many(main_ids: Iterable[int]) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """Load many GPDD series, and set aside those that cannot be read.

    Raises `ArchiveError` if the database cannot be had.

    Parameters
    ----------
    main_ids
        The series' IDs. Each ID, as text, becomes the name of its series.

    Returns
    -------
    found : dict
        The series by name, each as from `gpdd`.
    unreadable : dict
        The reason for each of the others, by name.

    Examples
    --------
    >>> from stochpop import data
    >>> found, unreadable = data.gpdd_many([9517, 0])
    >>> len(found["9517"])
    68
    >>> unreadable
    {'0': 'the GPDD has no series 0'}
    """
    archive, found, unreadable = fetch("gpdd_data.rda"), {}, {}
    for main_id in main_ids:
        try:
            found[str(main_id)] = _gpdd_series(archive, main_id)
        except InputError as error:
            unreadable[str(main_id)] = str(error)
    return found, unreadable


def gpdd_survey() -> pd.DataFrame:
    """List the GPDD series that suit a survey of density dependence.

    They are in the public domain, are annual, are not flagged as harvests, and have at least 15
    distinct values. Raises `ArchiveError` if the database cannot be had.

    Returns
    -------
    pandas.DataFrame
        A row for each series, by ID. `taxon` is its taxonomic class, and `source` the ID of the
        study or book that it came from. `traded` says whether the units or the source's title
        speak of furs or hunting, since the database's own flag misses many harvests.

    Examples
    --------
    >>> from stochpop import data
    >>> chosen = data.gpdd_survey()
    >>> len(chosen), list(chosen.columns)
    (1376, ['taxon', 'traded', 'source'])
    """
    main, sources, taxa = (
        _r_object(fetch(f"gpdd_{n}.rda")) for n in ("main", "datasource", "taxon")
    )
    main = main.set_index("MainID")
    distinct = _gpdd_by_series(fetch("gpdd_data.rda")).PopulationUntransformed.nunique()
    sources = sources.set_index("DatasourceID")
    rights = main.DataSourceID.map(sources.Availability).astype(str)
    main = main[
        (rights.str.lower() == "public domain")
        & (main.SamplingFrequency == "1")
        & (main.SamplingProtocol != "Harvest")
        & (distinct.reindex(main.index) >= 15)
    ].sort_index()
    taxon = main.TaxonID.map(taxa.set_index("TaxonID").TaxonomicClass).astype(str)
    words = main.SamplingUnits.astype(str) + " " + main.DataSourceID.map(sources.Title).astype(str)
    traded = words.str.contains(
        r"\b(?:pelt|fur\b|furbear|skin|harvest|killed|shot|bag)", case=False
    )
    return pd.DataFrame({"taxon": taxon, "traded": traded, "source": main.DataSourceID.astype(int)})


def isle_royale() -> pd.DataFrame:
    """Load the moose and wolves of Isle Royale, 1959–2011 (Vucetich & Peterson 2010).

    Raises `ArchiveError` if the file cannot be had.

    Returns
    -------
    pandas.DataFrame
        By year, the numbers of `moose` and `wolves`; and for north-eastern Minnesota, the mean
        temperature (°F) and the precipitation (inches) of the `winter` (January and February),
        `spring` (April and May) and `summer` (July to September).

    Examples
    --------
    >>> from stochpop import data
    >>> list(data.isle_royale())[:4]
    ['moose', 'wolves', 'winter_temperature', 'winter_precipitation']
    """
    table = _r_object(fetch("isle_royale.rda")).to_pandas()
    columns = {"moose": table["Moose"], "wolves": table["Wolf"]}
    for season, months in [("winter", "jan.feb"), ("spring", "apr.may"), ("summer", "july.sept")]:
        columns[f"{season}_temperature"] = table[f"{months}.ave.temp"]
        columns[f"{season}_precipitation"] = table[f"{months}.ave.precip"]
    return pd.DataFrame(columns).set_axis(pd.Index(table["Year"].astype(int), name="year"))


def redstart() -> pd.Series:
    """Load the American Redstarts on one route of the Breeding Bird Survey, 1966–1995.

    Raises `ArchiveError` if the archive cannot be had.

    Returns
    -------
    pandas.Series
        The counts by year.

    Examples
    --------
    >>> from stochpop import data
    >>> len(data.redstart())
    30
    """
    return pd.Series(_r_object(fetch("redstart.rda")), range(1966, 1996), name="count")


def panel_series(slot: int) -> pd.Series:
    """Load the counts in one slot of `zeng_panel`.

    All but the elk and the lynx are from the GPDD, and raise `ArchiveError` if it cannot be had.

    Parameters
    ----------
    slot
        A number from 1 to 31.

    Returns
    -------
    pandas.Series
        The counts by time, up to the slot's `last_year` if it has one.

    Examples
    --------
    >>> from stochpop import data
    >>> data.panel_series(22).equals(data.teton_elk())
    True
    """
    row = zeng_panel().loc[slot]
    source = row.source_id
    shipped = {"lynx": lynx, "teton_elk": teton_elk}
    counts = gpdd(int(source)) if source.isdigit() else shipped[source]()
    last_year = row.get("last_year")  # a panel from release 0.2.0 has no such column
    return counts if pd.isna(last_year) else counts.loc[: int(last_year)]


def utida_1957(culture: str) -> pd.Series:
    """Load the hosts in one of Utida's 1957 cultures, where they were kept with a parasitoid.

    Raises `ArchiveError` if the archive cannot be had.

    Parameters
    ----------
    culture
        ``"a"`` or ``"b"``.

    Returns
    -------
    pandas.Series
        The number of hosts by generation.

    Examples
    --------
    >>> from stochpop import data
    >>> len(data.utida_1957("a")), len(data.utida_1957("b"))
    (15, 30)
    """
    rows = pd.read_csv(fetch(f"utida1957_set_{culture}.csv"))
    return pd.Series(rows.prey_pop.to_numpy(float), rows.prey_time.to_numpy(int), name="count")


def flour_beetles() -> pd.DataFrame:
    """Load Melbourne & Hastings' pairs of *Tribolium* counts.

    Raises `ArchiveError` if the archive cannot be had.

    Returns
    -------
    pandas.DataFrame
        A row for each trial, with the adults `before` and `after` one generation.

    Examples
    --------
    >>> from stochpop import data
    >>> trials = data.flour_beetles()
    >>> len(trials), list(trials.columns)
    (60, ['before', 'after'])
    """
    rows = pd.read_csv(fetch("tribolium.csv"))
    return pd.DataFrame({"before": rows.At, "after": rows.Atp1})


def beetle_cultures() -> pd.DataFrame:
    """Load the 240 flour-beetle cultures that Koontz et al. (2018) founded with 20 adults at once.

    Raises `ArchiveError` if the archives cannot be had.

    Returns
    -------
    pandas.DataFrame
        A row for each `culture` and `generation`, from the founders at 0. The `count` is zero from
        an extinction onwards, and NaN where a census was missed. The other columns describe the
        culture: its `block`, whether its `medium` was ``"constant"`` or ``"fluctuating"``, whether
        it went through a `drought`, and whether it was `topped_up` with five more beetles.

    Examples
    --------
    >>> from stochpop import data
    >>> data.beetle_cultures().groupby("medium").culture.nunique().to_dict()
    {'constant': 120, 'fluctuating': 120}
    """
    about = pd.read_csv(fetch("koontz_attributes.csv"), index_col="ID").query("number == 1")
    census = pd.read_csv(fetch("koontz_census.csv"))
    census = census[census.ID.isin(about.index)]
    census = census.assign(count=census.Census.mask(census.N0 == 0, 0))
    founders = census[census.Generation == 1].assign(Generation=0, count=lambda rows: rows.N0)
    rows = pd.concat([founders, census]).sort_values(["ID", "Generation"], ignore_index=True)
    additions = census[census.Generation > 1].groupby("ID")["Last.addition"].sum()
    media = about.environment.replace("stable", "constant")
    return pd.DataFrame(
        {
            "culture": rows.ID,
            "generation": rows.Generation,
            "count": rows["count"],
            "block": rows.ID.map(about.block),
            "medium": rows.ID.map(media),
            "drought": rows.ID.map(about.drought),
            "topped_up": rows.ID.map(additions > 0),
        }
    )


def weevil_females() -> pd.DataFrame:
    """Load the daughters of single cowpea weevils, from Ochocki et al. (2020).

    Raises `ArchiveError` if the archive cannot be had.

    Returns
    -------
    pandas.DataFrame
        A row for each female: the `beans` on which she could lay, her adult `daughters`, and her
        own `mother` and `father`, which show who is related.

    Examples
    --------
    >>> from stochpop import data
    >>> females = data.weevil_females()
    >>> len(females), list(females.columns)
    (1084, ['beans', 'daughters', 'mother', 'father'])
    """
    rows = pd.read_csv(fetch("ochocki_weevils.csv")).dropna(subset="f", ignore_index=True)
    names = {"beans": "beans", "f": "daughters", "dam": "mother", "sire": "father"}
    return rows[list(names)].rename(columns=names).astype(int)
