"""Names the formats that are not read, and says how to convert each."""

import re
import reprlib
from collections.abc import Collection
from pathlib import Path, PurePath

from .sigmf_input import ARCHIVES

_CONVERT, _UNPACK = "convert it to SigMF or raw I/Q", "unpack it first"
# By how they start. None of these may be taken for raw samples.
_STARTS = {
    rb"# Created by Octave|Octave-1-[LB]": "in Octave's own format; save it with -v7",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": f"a 7z or RAR archive; {_UNPACK}",
    rb"\x04\x22\x4d\x18": f"compressed with LZ4; {_UNPACK}",
    rb"\x80[\x04\x05]\x95.{4}\0{4}|\x80[\x02\x03]cnumpy": "a pickle; save it with numpy.save",
    rb"BLUE(EEEI|IEEE)": f"a MIDAS Blue file; {_CONVERT}",
    rb"ZIQ_": f"SatDump's ZIQ; {_CONVERT}",
    rb"TDSm": f"a TDMS file; {_CONVERT}",
    rb"\{TYPE: ?SMU-": f"a Rohde & Schwarz waveform; {_CONVERT}",
    rb"\xd4\xc3\xb2\xa1\x02\0|\n\r\r\n.{4}\x4d\x3c": "a packet capture; give I/Q samples",
    rb"\x89PNG\r\n|%PDF-|\x7fELF[\x01\x02]{2}\x01": "a picture, PDF or program; give I/Q samples",
}
# Where the name promises a format that the bytes are not.
_MISNAMED = {
    (".npy", ".npz"): "not a NumPy file; rename it if it is raw",
    (".mat",): "not a MAT-file of version 5 or later; save it with -v7",
    (".sdriq",): "not an .sdriq file with a good header; mend it with SDRangel's rescuesdriq",
    ARCHIVES: "not a whole SigMF archive; copy or pack it again",
    (".csv", ".tsv"): "no table of numbers; rename it if it is raw",
    (
        ".iq.tar",
    ): "not a tar archive that can be read; unpack it with tar -xf, and name its samples",
}
# Digital RF has a folder for each channel, and in that one for each stretch of time.
_DIGITAL_RF_NAME = re.compile(r"drf_properties\.h5|rf@\d+\.\d{3}\.h5")
_DIGITAL_RF_PLACES = ("drf_properties.h5", "*/drf_properties.h5", "rf@*.h5")
_DIGITAL_RF = (
    "read it with DigitalRFReader.read_vector of the Python package digital_rf, and save that "
    "with numpy.save"
)
# The samples in an iq-tar.
_IQ_TAR_NAME = re.compile(
    r".*\.(?P<form>complex|polar|real)(?:\.(?P<channels>\d{1,3})ch)?"
    r"\.(?P<type>float32|float64|int8|int16|int32)",
    re.IGNORECASE,
)
_SPREADSHEET_MEMBERS = ("xl/workbook.xml", "content.xml")


def check_folder(path: Path) -> None:
    if path.is_dir():
        if any(next(path.glob(each), None) for each in _DIGITAL_RF_PLACES):
            raise ValueError(f"{path} is a Digital RF recording; {_DIGITAL_RF}")
        raise ValueError(f"{path} is a folder; name the recording's file")


def check_digital_rf(path: Path, name: str) -> None:
    """For an HDF5 file that could not be read."""
    if _DIGITAL_RF_NAME.fullmatch(name):
        raise ValueError(f"{path} is a part of a Digital RF recording; {_DIGITAL_RF}")


def check_start(path: Path, head: bytes) -> None:
    for start, cause in _STARTS.items():
        if re.match(start, head, re.DOTALL):
            raise ValueError(f"{path} is {cause}")


def check_raw_name(path: Path, name: str, antennas: int | None) -> None:
    """For what would otherwise be read as raw samples."""
    for endings, cause in _MISNAMED.items():
        if name.endswith(endings):
            raise ValueError(f"{path} is {cause}")
    if not (found := _IQ_TAR_NAME.fullmatch(name)):
        return
    # Without the count, such a name may be a user's own.
    if found["channels"] and found["form"] != "complex":
        raise ValueError(f"{path} holds {found['form']} samples by its name; save them as I and Q")
    if antennas is None and (channels := int(found["channels"] or 1)) > 1:
        raise ValueError(f"{path} has {channels} channels by its name; add --antennas {channels}")


def archive_refusal(path: Path, head: bytes, names: Collection[str]) -> ValueError:
    """For one that is neither SigMF's nor NumPy's."""
    if found := next(filter(None, map(_IQ_TAR_NAME.fullmatch, names)), None):
        return ValueError(f"{path} is a Rohde & Schwarz iq-tar archive; {_iq_tar_remedy(found)}")
    if any(_DIGITAL_RF_NAME.fullmatch(PurePath(each).name) for each in names):
        return ValueError(f"{path} holds a Digital RF recording; unpack it, {_DIGITAL_RF}")
    if any(each in names for each in _SPREADSHEET_MEMBERS):
        return ValueError(f"{path} is a spreadsheet or a document; save the samples as CSV")
    kind, tool = ("zip", "unzip") if head.startswith(b"PK") else ("tar", "tar -xf")
    if not names:
        return ValueError(f"{path} is an empty {kind} archive; pack or copy it again")
    return ValueError(
        f"{path} is a {kind} archive of {reprlib.repr(list(names))[1:-1]}, with no SigMF "
        f"recording; unpack it with {tool}, and name the recording's file"
    )


def _iq_tar_remedy(found: re.Match[str]) -> str:
    if (form := found["form"].lower()) != "complex":
        return f"its samples are {form}, so save it again with complex ones"
    channels = int(found["channels"] or 1)
    return (
        f"unpack it with tar -xf, and name {found[0]!r}"
        f"{f' with --antennas {channels}' if channels > 1 else ''}, "
        "giving the Clock in its XML file as --sample-rate"
    )
