"""The figures of docs/nr.md."""

import time

import numpy as np
import pytest
from gnuradio import blocks, gr, pace
from gnuradio.pace.standards.nr import broadcast

import lte_cell
import nr_air
from nr_air import Cell, on_air


def measured(samples, rate, **options):
    try:
        return pace.measure(samples, "nr", sample_rate=rate, **options)
    except ValueError as error:
        if not str(error).startswith("found no NR cell"):
            raise
        return None


@pytest.mark.parametrize(
    ("snr_db", "has_echoes", "trials", "least"),
    [(-6, False, 100, 90), (-6, True, 200, 180), (-8, False, 50, 25)],
)
def test_weak_single_blocks(snr_db, has_echoes, trials, least):
    read = 0
    for seed in range(1000, 1000 + trials):
        samples, rate, truth = nr_air.lone_block(seed, snr_db, has_echoes)
        read += bool(result := measured(samples, rate)) and nr_air.is_read(result.summary, truth)
    print(f"{snr_db} dB, echoes {has_echoes}: {read} of {trials}")
    assert read >= least


@pytest.mark.parametrize("has_echoes", [False, True])
@pytest.mark.parametrize("snr_db", [-6, 10, 30])
def test_the_channel_and_its_figures(snr_db, has_echoes):
    rows = []
    for seed in range(2000, 2040):
        samples, rate, truth = nr_air.lone_block(seed, snr_db, has_echoes, spare_s=3e-3)
        if result := measured(samples, rate, offset=truth["offset_hz"] + 100e3):
            report = result.summary
            error = nr_air.squared_error(result.channel[0, 8:248], report["mib"]["time_s"], truth)
            off = (report["cfo_hz"] - truth["offset_hz"]) / truth["spacing"]
            rows.append([error, 10 ** (report["expected_nmse_db"] / 10), report["snr_db"], off])
    means, deviations = np.mean(rows, axis=0), np.std(rows, axis=0)
    error_db, expected_db = 10 * np.log10(means[:2])
    print(
        f"{snr_db} dB, echoes {has_echoes}, {len(rows)} blocks: error {error_db:.1f} dB, expected "
        f"{expected_db:.1f}, SNR {means[2]:.1f} +- {deviations[2]:.1f}, offset +- "
        f"{deviations[3]:.4f} carriers"
    )
    assert error_db < -snr_db - 17
    assert expected_db == pytest.approx(error_db, abs=1)
    assert means[2] == pytest.approx(snr_db, abs=0.5)


@pytest.mark.parametrize("shares_pss", [False, True])
def test_a_cell_beneath_another(shares_pss):
    listed, trials = 0, 40
    for seed in range(trials):
        random = np.random.default_rng(seed)
        group, other = 3 * random.choice(336, 2, replace=False)
        cells = [
            Cell(int(group), step=0.2),
            Cell(int(other) + (not shares_pss), beams_db=(random.uniform(-18, -3),), step=0.2),
        ]
        cells[1].paths = [(0, np.exp(2j * np.pi * random.random()))]
        for cell in cells * (seed % 2):
            cell.paths = nr_air.random_paths(random, 30e3)
        report = measured(on_air(cells, 7.68e6, 0.002, 20, seed), 7.68e6).summary
        assert report["cell_id"] == cells[0].cell_id
        others = [each["cell_id"] for each in report["other_cells"]]
        assert others in ([], [cells[1].cell_id])
        listed += len(others)
    print(f"shares the PSS {shares_pss}: {listed} of {trials}")
    assert listed >= 0.9 * trials


@pytest.mark.parametrize("seed", range(20))
def test_random_mixtures(seed):
    random = np.random.default_rng(seed)
    case, rate = random.choice(list("ABC")), random.choice([7.68e6, 12.5e6, 23.04e6, 9_876_543])
    spacing, most_beams = nr_air.CASES[case][0], random.choice([4, 8])
    cell = Cell(
        int(random.integers(1008)),
        case,
        random.uniform(-0.5, 0.5) * (rate - 242 * spacing),
        tuple(random.uniform(-12, 0, most_beams)),
        most_beams,
        period_s := 0.005 * 2 ** random.integers(6),
        random.uniform(0, period_s),
        int(random.integers(2048)),
        nr_air.random_paths(random, spacing),
        random.random(),
        random.choice([0, 3]),
        random.uniform(-100, 100),
    )
    seconds, is_swapped = cell.start_s + max(period_s, 0.2) + 0.0049, bool(random.integers(2))
    samples = on_air([cell], rate, seconds, random.uniform(10, 30), seed)
    samples += 20 * np.exp(1j * random.uniform(0, 6) * np.arange(samples.size)) + 10
    result = measured(1e-3 * (samples.conj() if is_swapped else samples), rate)
    sent, report = np.array(list(cell.blocks(seconds))), result.summary
    for column, key in enumerate(("beam", "frame_number", "half_frame"), 1):
        assert np.array_equal(result.segments[key], sent[:, column])
    assert (report["cell_id"], report["iq_swapped"]) == (cell.cell_id, is_swapped)
    assert (report["period_s"], report["other_cells"]) == (period_s, [])
    assert report["clock_ppm"] == pytest.approx(cell.ppm, abs=1)
    powers_db = [each["power_dbfs"] + 60 for each in report["beams"]]
    assert powers_db == pytest.approx(cell.beams_db, abs=0.7)


@pytest.mark.parametrize("kind", ["noise", "tones", "lte", "ofdm", "sync alone"])
def test_other_signals_give_no_cell(random, kind):
    rate, seconds = 7.68e6, 0.2
    samples = nr_air.noise(random, round(rate * seconds))
    if kind == "tones":
        samples += sum(np.exp(1j * n * np.arange(samples.size)) * n**2 for n in range(1, 9))
    if kind == "lte":
        sent = lte_cell.frames(random, 301, 25, 20, 512)
        samples += 30 * sent / sent.std()
    if kind == "ofdm":
        samples += nr_air.traffic(random, rate, seconds, 30e3, 240)
    for beam in range(200 * (kind == "sync alone")):
        grid = nr_air.block_grid(77, beam % 8)
        grid.flat[nr_air.py3gpp.nrPBCHIndices(77)] = 1j ** (random.integers(4, size=432) + 0.5)
        nr_air.add_symbols(samples, rate, grid, 30e3, 1e-3 * beam, 0)
    assert measured(samples, rate) is None


def test_noise_is_never_decoded(random):
    tries = (nr_air.noise(random, 432) for _ in range(200_000))
    assert not any(broadcast.decode(each, 77, 5) for each in tries)


def test_speed(random):
    """It only prints."""
    rate, seconds = 20e6, 10
    cell = Cell(77, "C", 3.1e6, (0, -3, -6, -9, -2, -12, -4, -7))
    cell.paths, busy = nr_air.random_paths(random, 30e3), (30e3, 200, 0, -5e6)
    period = on_air([cell], rate, 0.02) + nr_air.traffic(random, rate, 0.02, *busy)
    for name, samples in (("following", period), ("searching", nr_air.noise(random, 1 << 22))):
        top, receiver = gr.top_block(), pace.nr_rx(rate)
        head = blocks.head(gr.sizeof_gr_complex, round(rate * seconds))
        top.connect(blocks.vector_source_c(samples, True), head, receiver)
        began = time.process_time(), time.monotonic()
        top.run()
        cpu, wall = (np.array([time.process_time(), time.monotonic()]) - began) / seconds
        print(f"{name}: {cpu:.2f} cores, {wall:.2f} of real time")
        assert receiver.status().get("blocks", 0) == 400 * seconds * (name == "following")
