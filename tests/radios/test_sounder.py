"""gr-pace tx --layout and rx --layout, on the simulated radios."""

from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.cli import main
from gnuradio.pace.receiver import status_line

from captured import Capture
from own_waveforms import bursts, echo_of, on_air, sent
from radio_air import Bench

SELVA = "--layout", "selva", "--cp-len", 32
pytestmark = pytest.mark.usefixtures("radio")


def test_a_late_receiver_that_loses_samples(tmp_path, capsys):
    bench, link = Bench("loop", tmp_path), (*SELVA, "--modulation", "16qam")
    assert bench.run("tx", *link, "--duration", 0.272)["symbols"] == 1000
    samples = bench.sent(2e6)
    assert abs(samples).max() == pytest.approx(0.7)
    # One loss is of whole symbols, which leaves the timing as it was. Two overflows follow.
    np.delete(samples, np.r_[:12_345, 100_000 : 100_000 + 3 * 544]).tofile(bench.air)
    bench.device += ",drop_every=200000,drop=777"
    report = bench.run("rx", *link, "--duration", 0.3, "--output", tmp_path / "h.npz")
    assert report["breaks"] == 3
    assert 930 < report["matched_symbols"] == report["estimates"] < 975
    assert report["bits"] == 4 * 405 * report["estimates"]
    assert report["ber"] < 1e-4
    assert report["mer_db"] > 25
    assert report["cfo_hz"] == pytest.approx(10e3, abs=10)
    response, echo = (
        abs(np.load(tmp_path / "h.npz")["estimates"][-50]),
        echo_of(pace.layouts.selva()),
    )
    assert response / response.max() == pytest.approx(echo / echo.max(), abs=0.03)
    assert " symbols" in capsys.readouterr().err


def test_bursts_from_a_radio_that_resamples(tmp_path):
    bursts().save(tmp_path / "mine.json")
    link = "--layout", tmp_path / "mine.json", "--cp-len", 16, "--frame-len", 12
    link += "--sample-rate", "1.5M"
    bench = Bench("loop", tmp_path)
    bench.device += ",whole_mhz=1"
    assert bench.run("tx", *link, "--packets", 40)["frames"] == 40
    assert 0.5 < abs(np.fromfile(bench.air, np.complex64)).max() < 1
    report = bench.run("rx", *link, "--duration", 0.1)
    assert (report["frames"], report["matched_symbols"], report["bit_errors"]) == (40, 440, 0)


def test_a_wrong_prefix_is_named_once_while_it_runs(random, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(status_line, "time", SimpleNamespace(monotonic=count().__next__))
    on_air(random, sent(random, pace.layouts.selva(), 48, 1100), 0).tofile(tmp_path / "air.cf32")
    radio = "--device", Bench("loop", tmp_path).device, "--frequency", "915M", "--duration", 0.3
    assert main(["rx", *map(str, radio + SELVA)]) == 1
    errors = capsys.readouterr().err
    assert errors.count("likely cause: wrong cp len") > 1
    assert errors.count("warning: An OFDM signal is heard with a prefix of 48") == 1


def test_other_data_give_no_figures_but_a_cause(tmp_path, random):
    bench = Bench("loop", tmp_path)
    bench.run("tx", *SELVA, "--duration", 0.03, "--modulation", "8psk")
    known = np.trim_zeros(bench.sent(2e6))
    other = sent(random, pace.layouts.selva(), 32, 110) * known.std()
    for samples, modulation, cause in [
        (other, "qpsk", "send it with gr-pace tx"),
        (known, "qpsk", "give --modulation 8psk"),
        (known.conj(), "8psk", "I and Q are swapped"),
    ]:
        capture = Capture(on_air(random, samples / samples.std(), 0.001), 2e6)
        report = capture.json("rx", *SELVA, "--modulation", modulation)
        assert (report["mer_db"], report["ber"], report["bits"]) == (None, None, 0)
        assert cause in report["warnings"][0]
