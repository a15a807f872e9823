"""The figures of docs/data.md: the census's links, with their own constellation and a wrong one."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import census
from census.summary import table
from data_air import qam

SEED = int(os.environ.get("PACE_CENSUS_SEED", 1))
COUNT = int(os.environ.get("PACE_CENSUS_COUNT", 300))
# The most of the links, in percent.
LIMITS = {
    "0.3 dB worse than the pilots alone": 5,
    "1 dB worse": 2,
    "0.3 dB worse, with a wrong constellation or size": 5,
    "Above 15 dB, no better than the told LMMSE": 50,
    "3 dB more error than claimed, where the pilots alone have less": 8,
    "A warning of the right constellation": 3,
    "Above 25 dB, no warning of a wrong one": 35,
}


def measure(index):
    case = census.draw(SEED, index)
    others = [qam(size) for size in (4, 16, 64, 256) if size != case.qam]
    others += [scale * qam(case.qam) for scale in (0.7, 0.9, 1.1, 1.4)]
    return census.measure_with(case, (None, qam(case.qam), others[index % 7]))


@pytest.fixture(scope="module")
def results():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        cores = len(os.sched_getaffinity(0))
        with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
            measured = list(pool.map(measure, range(COUNT)))
    for number, title in enumerate(("Pilots alone", "With the data")):
        print(f"\n{title}\n\n{table([each[number] for each in measured])}")
    return measured


@pytest.mark.parametrize("column", ["block", "array"])
def test_limits(results, column):
    def each(name):
        return np.array([[getattr(getattr(one, column), name) for one in row] for row in results]).T

    (plain, right, wrong), told, over = each("error_db"), each("lmmse_db")[0], each("over_claim_db")
    snr_db = np.array([row[0].case.snr_db for row in results])
    _, is_blamed, is_warned = np.transpose(
        [["constellation" in str(getattr(one, column).warnings) for one in row] for row in results]
    )
    conditions = (
        right > plain + 0.3,
        right > plain + 1,
        wrong > plain + 0.3,
        (right >= told)[(snr_db > 15) & np.isfinite(told)],
        (over[1] > 3) & (over[0] <= 3),
        is_blamed,
        ~is_warned[snr_db > 25],
    )
    shares = {name: 100 * one.mean() for name, one in zip(LIMITS, conditions, strict=True)}
    print(f"\n{column}, seed {SEED}, {COUNT} links")
    print(*(f"{share:5.1f}%  {name}" for name, share in shares.items()), sep="\n")
    print(f"Median gain above 15 dB: {np.median((plain - right)[snr_db > 15]):.1f} dB")
    print(f"Worst loss: {max(right - plain):.1f} dB, and if wrong {max(wrong - plain):.1f}")
    assert [name for name, share in shares.items() if share > LIMITS[name]] == []
