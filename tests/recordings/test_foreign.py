"""Formats that are not read are named, and the way to convert them works."""

import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

import capture_files as files
from capture_files import RATE, read

TWO = files.eight_bits(4000).reshape(2, -1)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(name):
    with pytest.raises(ValueError, match=Path(name).name) as raised:
        read(name, None, RATE)
    return str(raised.value)


def iq_tar(name):
    TWO.T.tofile(name)
    Path("a.xml").write_text('<RS_IQ_TAR_FileFormat fileFormatVersion="1"/>')
    with tarfile.open("a.iq.tar", "w") as tar:
        tar.add("a.xml")
        tar.add(name)
    return refusal("a.iq.tar")


def test_iq_tar():
    name = "a.complex.2ch.float32"
    assert f"iq-tar archive; unpack it with tar -xf, and name '{name}' with --antennas 2" in iq_tar(
        name
    )
    assert "add --antennas 2" in refusal(name)
    assert np.array_equal(read(name, None, RATE, antennas=2)[0], TWO)
    assert "samples are polar" in iq_tar("a.polar.1ch.float32")
    assert "polar samples" in refusal("a.polar.1ch.float32")


@pytest.mark.parametrize(
    ("member", "cause"),
    [
        ("a.wav", "zip archive of 'a.wav', with no SigMF recording; unpack it with unzip"),
        ("xl/workbook.xml", "save the samples as CSV"),
        ("ch0/drf_properties.h5", "Digital RF"),
    ],
)
def test_zip(member, cause):
    with zipfile.ZipFile("a.zip", "w") as zipped:
        zipped.writestr(member, files.wav(TWO[0]))
    assert cause in refusal("a.zip")


def test_digital_rf():
    h5py = pytest.importorskip("h5py")
    (hour := Path("top/ch0/2023-11-14T22-00-00")).mkdir(parents=True)
    assert "is a folder" in refusal("top")
    with h5py.File(properties := "top/ch0/drf_properties.h5", "w") as file:
        file.attrs["sample_rate_numerator"] = RATE
    with h5py.File(part := hour / "rf@1700000000.000.h5", "w") as file:
        file["rf_data"] = np.ones((100, 1), [("r", "i2"), ("i", "i2")])
    for name in ("top", "top/ch0", hour, properties, part):
        assert "Digital RF recording; read it with DigitalRFReader" in refusal(name)
