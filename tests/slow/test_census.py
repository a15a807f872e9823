"""The adaptive estimator on random, ordinary links, beside estimators that are told the truth.

PACE_CENSUS_SEED and PACE_CENSUS_COUNT choose other cases. `census.draw` gives any one of them.
"""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import pytest

import census
from census.summary import COLUMNS, FIGURES, scores_of, table

# The most that each figure may be. Shares of the cases are in percent, and the median is in dB.
LIMITS = {
    "lost_1_db": {"block": 4, "array": 4},
    "lost_3_db": {"block": 1.5, "array": 1.5},
    "worse_than_linear": {"block": 0.5, "array": 0.5},
    "unwarned_10_db": {"block": 0.5, "array": 0.5},
    "unwarned_6_db": {"block": 3, "array": 3},
    "false_alarms": {"block": 2, "array": 2},
    "over_told_median": {"block": 1.4, "array": 0.9},
}
SEED = int(os.environ.get("PACE_CENSUS_SEED", 1))
COUNT = int(os.environ.get("PACE_CENSUS_COUNT", 500))


@pytest.fixture(scope="module")
def results():
    cases = [census.draw(SEED, index) for index in range(COUNT)]
    with pytest.MonkeyPatch.context() as patch:
        # The workers fill every core. They start afresh, as BLAS reads these when it loads.
        for library in ("OPENBLAS", "MKL", "OMP"):
            patch.setenv(f"{library}_NUM_THREADS", "1")
        cores = len(os.sched_getaffinity(0))
        with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
            measured = list(pool.map(census.measure, cases))
    print(f"\n\nSeed {SEED}\n\n{table(measured)}\n")
    return measured


@pytest.mark.parametrize("column", COLUMNS)
@pytest.mark.parametrize("name", LIMITS)
def test_limit(results, name, column):
    figure, scores = FIGURES[name], scores_of(results, column)
    value = figure.of(scores)
    assert value <= LIMITS[name][column], f"{figure.label}: see cases {figure.culprits(scores)}"
