"""Octave loads saved estimates, up to the largest that a MAT-file takes."""

import shutil

import numpy as np
import pytest
from gnuradio.pace import layouts
from gnuradio.pace.recordings.mat_output import MOST_VARIABLE_BYTES
from gnuradio.pace.recordings.saving import saving

from reference import noise
from shell import call

pytestmark = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")


def in_octave(path, *expressions):
    shown = "".join(f"disp(['= ' mat2str({each}, 17)]);" for each in expressions)
    printed = call("octave-cli", "--norc", "--eval", f"load('{path}');{shown}")
    return [line[2:] for line in printed.splitlines() if line.startswith("= ")]


def test_every_kind_of_variable(random, tmp_path):
    links = np.round(100 * noise(random, 3, 2, 5, 64))
    with saving(tmp_path / "a.mat", layouts.wifi(), 20e6, None, 2412e6, 3, 2) as output:
        output.add(list(links.reshape(6, 5, 64)), {0: {"sender": -1}, 3: {"sender": 2**48 - 1}})
    expected = {
        "size(antenna_estimates)": "[3 2 5 64]",
        "imag(antenna_estimates(3, 2, 4, 9))": f"{links[2, 1, 3, 8].imag:.0f}",
        "real(port_estimates(2, 5, 64))": f"{links[0, 1, 4, 63].real:.0f}",
        "size(estimates(:, active))": "[5 52]",
        "carriers(1) * carrier_spacing_hz + frequency_hz": "2402000000",
        "[segments.row segments.sender]": f"[0 -1;3 {2**48 - 1}]",
    }
    assert in_octave(tmp_path / "a.mat", *expected) == list(expected.values())


def test_the_largest_file(tmp_path):
    rows, piece = MOST_VARIABLE_BYTES // (64 * 8), 1 << 16
    with saving(tmp_path / "a.mat", layouts.wifi(), None, None, None, 1, 1) as output:
        for row in range(0, rows, piece):
            output.add([np.arange(row, min(row + piece, rows))[:, None] + 1j * np.arange(64)], {})
    shown = "size(estimates)", "estimates(end, end)", "size(segments.row)"
    found = in_octave(tmp_path / "a.mat", *shown)
    (tmp_path / "a.mat").unlink()
    assert found == [f"[{rows} 64]", f"{rows - 1}+63i", "[0 1]"]
