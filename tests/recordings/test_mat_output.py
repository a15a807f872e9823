import os

import numpy as np
import pytest
from gnuradio.pace import layouts
from gnuradio.pace.recordings import mat_output, saving
from scipy.io import loadmat

from reference import noise

SEGMENTS = {
    row: {"time_s": row / 7, "mbps": np.nan, "sender": 0xFFFFFFFFFFFE - row} for row in (0, 2, 5)
}


def save(path, links, segments):
    with saving.saving(path, layouts.wifi(), 20e6, None, 2412e6, *links.shape[:2]) as output:
        for part, notes in ((links[:, :, :3], segments), (links[:, :, 3:], {})):
            output.add([each for antenna in part for each in antenna], notes)


@pytest.mark.parametrize(("antennas", "ports", "segments"), [(1, 1, {}), (3, 2, SEGMENTS)])
@pytest.mark.parametrize("piece_bytes", [70, 7000])
def test_it_holds_what_the_npz_does(
    random, tmp_path, monkeypatch, antennas, ports, segments, piece_bytes
):
    monkeypatch.setattr(mat_output, "_PIECE_BYTES", piece_bytes)
    links = noise(random, antennas, ports, 7, 64)
    for name in ("a.npz", "a.MAT"):
        save(tmp_path / name, links, segments)
    expected, found = dict(np.load(tmp_path / "a.npz")), loadmat(tmp_path / "a.MAT")
    assert {key for key in found if key[0] != "_"} == set(expected)
    records = expected.pop("segments")
    assert found["segments"].dtype.names == records.dtype.names
    for key in records.dtype.names:
        np.testing.assert_array_equal(found["segments"][0, 0][key], records[key][:, None])
    for key, value in expected.items():
        assert np.array_equal(found[key], np.atleast_2d(value))
    assert (found["estimates"].dtype, found["carriers"].dtype) == (np.complex64, float)
    assert len(list(tmp_path.iterdir())) == 2


def test_past_its_limit_the_earlier_file_stays(random, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "MOST_VARIABLE_BYTES", 2 * 7 * 64 * 8)
    save(tmp_path / "a.mat", noise(random, 2, 1, 7, 64), {})
    with pytest.raises(ValueError, match=r"limit of 2 GiB after 8 rows; name an \.npz"):
        save(tmp_path / "a.mat", noise(random, 2, 1, 8, 64), {})
    assert [loadmat(each)["estimates"].shape for each in tmp_path.iterdir()] == [(7, 64)]


def test_a_pipe_is_refused(random, tmp_path):
    os.mkfifo(pipe := tmp_path / "a.mat")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with pytest.raises(ValueError, match="a pipe; name a plain file"):
        save(pipe, noise(random, 1, 1, 7, 64), {})
    os.close(reader)
