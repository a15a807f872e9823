"""The figures of docs/lte.md, and LTE cells with every kind of fault at once."""

import json
import subprocess
import sys
import time

import numpy as np
import pytest

import lte_cell
import reference

TRIALS = 20


@pytest.mark.parametrize("pattern", ["D" * 10, "DSUUUDSUUU"], ids=["FDD", "TDD"])
def test_weak_cells(pattern):
    found = dict.fromkeys((-6, -8, -10), 0)
    for snr_db in found:
        with_mib = 0
        for seed in range(TRIALS):
            random = np.random.default_rng(seed)
            cell_id, offsets = int(random.integers(504)), random.uniform(-1, 1, 2) * [300e3, 120]
            sent = lte_cell.frames(random, cell_id, 6, 26, 128, pattern)[random.integers(19_200) :]
            samples = lte_cell.received(random, sent, 128, 1.92e6, snr_db, *offsets, lte_cell.PATHS)
            try:
                report = lte_cell.survey(samples, 1.92e6)[0].report()
            except ValueError:
                continue
            assert (report["cell_id"], report["other_cells"]) == (cell_id, [])
            found[snr_db] += 1
            with_mib += report["mib"] is not None
        print(f"\n{snr_db} dB: {found[snr_db]} of {TRIALS} found, {with_mib} with a MIB", end="")
    assert found[-6] == TRIALS
    assert found[-8] >= 0.8 * TRIALS


@pytest.mark.parametrize("seed", range(60))
def test_a_random_mixture(seed):
    random = np.random.default_rng(seed)
    rate = random.choice([1.92e6, 2e6, 2.048e6, 2.56e6, 3.84e6, 5e6, 8e6])
    cell_id, n_prb = int(random.integers(504)), int(random.choice([6, 15, 25]))
    cfo_hz, ppm = random.uniform(-1, 1, 2) * [0.47 * rate - 560e3, 120]
    pattern = random.choice(["D" * 10, "DSUUUDSUUU", "DSUDDDSUDD", "DMMDDDMDMD" + "D" * 10])
    gains = np.exp(2j * np.pi * random.random(random.choice([1, 2, 4])))
    prefix, longest = ("extended", 9e-6) if random.random() < 0.3 else ("normal", 3e-6)
    load, is_swapped = random.choice([0, 0.3, 1]), random.random() < 0.3
    sent = lte_cell.frames(random, cell_id, n_prb, 9, 512, pattern, 9, gains, 0, prefix, load)
    paths = [
        (0, 0.8),
        *zip(random.uniform(0, longest, 2), 0.4 * reference.noise(random, 2), strict=True),
    ]
    samples = lte_cell.received(
        random, sent[random.integers(76_800) :], 512, rate, 15, cfo_hz, ppm, paths
    )
    samples *= 10 ** random.uniform(-5, 4)
    report = lte_cell.survey(samples.conj() if is_swapped else samples, rate)[0].report()
    assert (report["cell_id"], report["prefix"], report["iq_swapped"]) == (
        cell_id,
        prefix,
        is_swapped,
    )
    assert (report["mib"]["n_prb"], report["ports"], report["other_cells"]) == (
        n_prb,
        gains.size,
        [],
    )
    assert report["cfo_hz"] == pytest.approx(cfo_hz / (1 + 1e-6 * ppm), abs=50)
    assert report["clock_ppm"] == pytest.approx(ppm, abs=5)


def test_the_widest_cell_from_end_to_end(tmp_path, random):
    sent, seconds = lte_cell.frames(random, 301, 100, 4, 2048, gains=(1, 0.7j)), 10
    parts = (sent + 0.5j * np.roll(sent, 17)).astype(np.complex64).view(np.float32)
    with (tmp_path / "wide.ci8").open("wb") as file:
        for _ in range(25 * seconds):
            noisy = 20 * parts + 2 * random.standard_normal(parts.size, np.float32)
            noisy.round().astype(np.int8).tofile(file)
    program = "from gnuradio.pace.cli import main; main()"
    arguments = [tmp_path / "wide.ci8", "--standard", "lte", "--sample-rate", "30.72M", "--json"]
    began = time.monotonic()
    output = subprocess.check_output([sys.executable, "-c", program, "estimate", *arguments])
    print(f"\n30.72 MS/s: {seconds / (time.monotonic() - began):.2f} times real time")
    assert json.loads(output)["estimates"] == 14_000 * seconds
