"""Series a second on one core and on two, for the survey of the GPDD. Needs the archives."""

import time

from timing import require

from stochpop import data, density, survey


def main() -> None:
    many, _ = data.gpdd_many(data.gpdd_survey().index)
    survey.run(dict(list(many.items())[:2]))  # compile
    tables, rates = [], []
    for jobs in (1, 2):
        began = time.perf_counter()
        tables.append(survey.run(many, jobs=jobs))
        rates.append(len(many) / (time.perf_counter() - began))
        print(f"{jobs} core(s): {rates[-1]:.1f} series a second,", end=" ")
        print(f"{len(many) / rates[-1] / 60:.1f} minutes for all {len(many)}")
    tested, began = tables[0].name[tables[0].failure.isna()], time.perf_counter()
    for name in tested.sample(60, random_state=0):
        for test in (density.bootstrap_test, density.state_space_test):
            test(many[name], replicates=19)
    hours = (time.perf_counter() - began) / 20 * 1000 * len(tested) / 60 / 3600
    print(f"999 replicates on every series, with no early stop: {hours:.1f} core-hours")
    require(identical=tables[0].equals(tables[1]), scales=rates[1] > 1.4 * rates[0])


if __name__ == "__main__":
    main()
