"""Saves estimates as they come, as .npz, .mat or SigMF."""

import json
import shutil
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..checks import Array
from ..layouts.layout import Layout
from ..named_files import named_scratch
from ..replacing import replacing
from .mat_output import MOST_VARIABLE_BYTES, MatWriter
from .sigmf_input import ARCHIVE, DATA, META

FORMAT_VERSION = 1
# Each of these holds every antenna and port.
_NPZ, _MAT = ".npz", ".mat"
SUFFIXES = (_NPZ, _MAT, META, DATA, ARCHIVE)
_ROW = np.dtype("<c8")


def saved_paths(path: Path, antennas: int = 1, ports: int = 1) -> list[Path]:
    """The files that an output's name stands for. Without an extension it is SigMF pairs."""
    paths = [path]
    if path.suffix.lower() in (META, DATA, "") and path.name[:1] not in ".-" and not path.is_dir():
        paths = [
            path if path.suffix.lower() == suffix else path.with_suffix(suffix)
            for suffix in (DATA, META)
        ]
    # Readers of SigMF expect one recording, even in an archive.
    links = [] if path.suffix.lower() in (_NPZ, _MAT) else list(np.ndindex(antennas, ports))[1:]
    tails = [f"-antenna{rx}" * (rx > 0) + f"-port{tx}" * (tx > 0) for rx, tx in links]
    return paths + [each.with_stem(each.stem + tail) for tail in tails for each in paths]


def segment_record(row: int, notes: dict[str, float]) -> Array:
    kinds = [(key, "<i8" if isinstance(notes[key], int) else "<f8") for key in notes]
    return np.array((row, *notes.values()), [("row", "<i8"), *kinds])


class _Spool:
    """Estimates and segments, on disk until their number is known.

    A link is one port at one antenna. All of an antenna's ports come before the next antenna.
    """

    def __init__(self, links: list[IO[bytes]], segments: IO[bytes], is_mat: bool) -> None:
        self.links, self.segments, self._is_mat = links, segments, is_mat
        self.rows = self.segment_count = 0
        self.segment_type = np.dtype([("row", "<i8")])

    def add(self, links: list[Array], segments: dict[int, dict[str, float]]) -> None:
        for file, estimates in zip(self.links, links, strict=True):
            file.write(np.ascontiguousarray(estimates, _ROW).data)
        self.rows += len(links[0])
        for row, notes in segments.items():
            record = segment_record(row, notes)
            self.segment_type = record.dtype
            self.segments.write(record.tobytes())
            self.segment_count += 1
        largest = max(self.links[0].tell() * len(links), self.segments.tell())
        if self._is_mat and largest > MOST_VARIABLE_BYTES:
            raise ValueError(
                f"--output is a .mat file, and its estimates pass that format's limit of 2 GiB "
                f"after {self.rows} rows; name an .npz or SigMF file, or give a shorter --duration"
            )

    def estimates(
        self, ports: int, bins: int
    ) -> dict[str, tuple[list[IO[bytes]], tuple[int, ...]]]:
        """Each array's links and shape, by its name."""
        arrays: dict[str, tuple[list[IO[bytes]], tuple[int, ...]]]
        arrays = {"estimates": (self.links[:1], (self.rows, bins))}
        if ports > 1:
            arrays["port_estimates"] = self.links[:ports], (ports, self.rows, bins)
        if (antennas := len(self.links) // ports) > 1:
            arrays["antenna_estimates"] = self.links, (antennas, ports, self.rows, bins)
        return arrays

    def each_segment(self) -> Iterator[dict[str, Any]]:
        self.segments.seek(0)
        while data := self.segments.read(self.segment_type.itemsize):
            values = np.frombuffer(data, self.segment_type)[0].tolist()
            yield dict(zip(self.segment_type.names or (), values, strict=True))


@contextmanager
def saving(
    path: Path,
    layout: Layout,
    sample_rate: float | None,
    row_rate: float | None,
    frequency: float | None,
    antennas: int,
    ports: int,
) -> Iterator[_Spool]:
    """Takes batches through `add`. The files appear, complete, if the block ends well.

    A segment's note of `frequency_hz` takes the place of `frequency` from its row on.
    """
    paths, links = saved_paths(path, antennas, ports), antennas * ports
    with ExitStack() as stack:

        def scratch() -> IO[bytes]:
            # Beside the output, as the usual temporary folder may be small or held in memory.
            return stack.enter_context(named_scratch(path.parent, path))

        files: list[IO[bytes]] = [stack.enter_context(replacing(each)) for each in paths]
        in_pairs = len(files) == 2 * links
        suffix = path.suffix.lower()
        if suffix == _MAT and not files[0].seekable():
            raise ValueError(f"--output is {path}, a pipe; name a plain file, or an .npz")
        estimates = files[::2] if in_pairs else [scratch() for _ in range(links)]
        spool = _Spool(estimates, scratch(), suffix == _MAT)
        yield spool
        _, frequency = next(_tunings(spool, frequency))
        fields = _description(layout, sample_rate, row_rate, frequency)
        if suffix in (_NPZ, _MAT):
            (_write_mat if suffix == _MAT else _write_npz)(files[0], spool, fields, ports)
            return
        metas = files[1::2] if in_pairs else [scratch() for _ in range(links)]
        for link, meta in enumerate(metas):
            own = {"port": link % ports, "ports": ports} if ports > 1 else {}
            own |= {"antenna": link // ports, "antennas": antennas} if antennas > 1 else {}
            _write_metadata(meta, spool, fields | own)
            if not in_pairs:
                _write_archive(files[link], paths[link].stem, {META: meta, DATA: spool.links[link]})
        # No file may replace its predecessor if the disk has no room for another.
        for file in files:
            file.flush()


def _description(
    layout: Layout, sample_rate: float | None, row_rate: float | None, frequency: float | None
) -> dict[str, Any]:
    fields = {
        "format_version": FORMAT_VERSION,
        "carriers": layout.carriers,
        "active": layout.active,
        "carrier_spacing_hz": sample_rate and sample_rate / layout.fft_len,
        "row_rate_hz": row_rate,
        "frequency_hz": frequency,
    }
    return {key: value for key, value in fields.items() if value is not None}


def _write_npz(file: IO[bytes], spool: _Spool, fields: dict[str, Any], ports: int) -> None:
    arrays = spool.estimates(ports, len(fields["carriers"]))
    spooled: list[tuple[str, np.dtype[Any], list[IO[bytes]], tuple[int, ...]]]
    spooled = [(key, _ROW, *array) for key, array in arrays.items()]
    spooled.insert(1, ("segments", spool.segment_type, [spool.segments], (spool.segment_count,)))
    with zipfile.ZipFile(file, "w") as archive:
        for key, value in fields.items():
            with archive.open(f"{key}.npy", "w") as member:
                np.save(member, value)
        for key, dtype, sources, shape in spooled:
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                descr = np.lib.format.dtype_to_descr(dtype)
                header: Any = {"descr": descr, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, header)
                for source in sources:
                    source.seek(0)
                    shutil.copyfileobj(source, member)


def _write_mat(file: IO[bytes], spool: _Spool, fields: dict[str, Any], ports: int) -> None:
    writer = MatWriter(file)
    for key, value in fields.items():
        writer.add(key, np.asarray(value))
    writer.add_records("segments", spool.segments, spool.segment_type)
    for key, array in spool.estimates(ports, len(fields["carriers"])).items():
        writer.add_complex(key, *array)


def _write_metadata(file: IO[bytes], spool: _Spool, fields: dict[str, Any]) -> None:
    """Each bin is a channel, and each segment an annotation."""
    rate = fields.get("row_rate_hz")
    overall = {
        "core:version": "1.2.0",
        "core:datatype": "cf32_le",
        "core:num_channels": len(fields["carriers"]),
        **({"core:sample_rate": rate} if rate else {}),
        "core:recorder": "gr-pace",
        "core:description": "OFDM channel estimates, with a channel for each FFT bin",
        "core:extensions": [{"name": "pace", "version": f"{FORMAT_VERSION}.0.0", "optional": True}],
        **{f"pace:{key}": np.asarray(value).tolist() for key, value in fields.items()},
    }
    # Piece by piece, as there may be millions of segments.
    file.write(f'{{"global": {json.dumps(overall)},\n"captures": ['.encode())
    for row, frequency in _tunings(spool, fields.get("frequency_hz")):
        capture = {"core:sample_start": row, **({"core:frequency": frequency} if frequency else {})}
        file.write(f"{', ' if row else ''}{json.dumps(capture)}".encode())
    file.write(b'],\n"annotations": [')
    for number, notes in enumerate(spool.each_segment()):
        start = {"core:sample_start": notes.pop("row"), "core:sample_count": 1}
        named = {
            f"pace:{key}": value if np.isfinite(value) else None for key, value in notes.items()
        }
        file.write(f"{',' if number else ''}\n{json.dumps(start | named)}".encode())
    file.write(b"]}\n")


def _tunings(spool: _Spool, frequency: float | None) -> Iterator[tuple[int, float | None]]:
    """The first row, and each at which the frequency changes."""
    start = 0
    for notes in spool.each_segment() if "frequency_hz" in (spool.segment_type.names or ()) else ():
        own = notes["frequency_hz"] if np.isfinite(notes["frequency_hz"]) else None
        if own != frequency and notes["row"] > start:
            yield start, frequency
            start = notes["row"]
        frequency = own
    yield start, frequency


def _write_archive(file: IO[bytes], name: str, members: dict[str, IO[bytes]]) -> None:
    with tarfile.open(fileobj=file, mode="w") as archive:
        for suffix, source in members.items():
            info = tarfile.TarInfo(f"{name}/{name}{suffix}")
            info.size = source.seek(0, 2)
            source.seek(0)
            archive.addfile(info, source)
