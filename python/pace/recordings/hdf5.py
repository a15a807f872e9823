"""HDF5, which MAT-files of version 7.3 are.

A damaged file can crash or hang libhdf5. So a process of its own, with limits, copies the arrays
to a temporary file, each as a line that names and measures it and then an .npy.
"""

import faulthandler
import io
import json
import math
import multiprocessing
import os
import resource
from pathlib import Path
from typing import IO, Any

import numpy as np

from .arrays import MOST_ARRAYS, read_variables
from .numpy_files import stored_array
from .signal import CHUNK_SAMPLES
from .source import Recording, Source, damage

_MAGIC = b"\x89HDF\r\n\x1a\n"
_MATLAB_HEADER_BYTES = 512
_MOST_ADDED_MEMORY_BYTES = 1 << 29
_LEAST_CPU_SECONDS, _SLOWEST_BYTES_PER_SECOND = 5, 1 << 20
_MOST_VALUES_PER_SAMPLE = 64  # far more than any array of samples has
_TOO_LARGE = 3  # an exit status


def is_hdf5(head: bytes) -> bool:
    return head.startswith(_MAGIC) or head.startswith(_MAGIC, _MATLAB_HEADER_BYTES)


def read_hdf5(source: Source) -> Recording:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            f"{source.path} is HDF5, which needs the Python package h5py; install it "
            "(python3-h5py on Debian), or in MATLAB save with -v7"
        ) from None
    size, scratch = source.make_seekable(), source.scratch()
    child = multiprocessing.get_context("fork").Process(
        target=_copy_all, args=(h5py, source, size, scratch), daemon=True
    )
    child.start()
    child.join()
    if child.exitcode == _TOO_LARGE:
        source.check_unpacked(source.most_unpacked + 1)
    if child.exitcode:
        raise damage(source.path, "the HDF5 library cannot read it, or the disk is full")
    scratch.seek(0)
    variables = {}
    while line := scratch.readline():
        name, length = json.loads(line)
        start = scratch.tell()
        if parts := stored_array(source, scratch, start, scratch.seek(start + length)):
            variables[name] = parts
    return read_variables(source, variables)


def _copy_all(h5py: Any, source: Source, size: int, scratch: IO[bytes]) -> None:
    _confine(size)
    try:
        with h5py.File(source.file, "r") as file:
            names: list[str] = ["/"]
            file.visit(lambda name: names.append(name) or len(names) > MOST_ARRAYS or None)  # type: ignore[func-returns-value]
            arrays = {}
            # MATLAB keeps the contents of cells and objects under names that start with #.
            for name in (each for each in names if not each.startswith("#")):
                item = file[name]
                for key in item.attrs:
                    if (about := item.attrs.get_id(key)).shape in (
                        (),
                        (1,),
                    ) and about.dtype.kind in "iuf":
                        arrays[f"{name}/{key}"] = np.asarray(item.attrs[key])
                if isinstance(item, h5py.Dataset) and _may_matter(item):
                    arrays[name] = item
            if (
                sum(each.size * each.dtype.itemsize for each in arrays.values())
                > source.most_unpacked
            ):
                os._exit(_TOO_LARGE)
            for name, array in arrays.items():
                _copy(name.strip("/").replace("/", "."), array, scratch)
        scratch.flush()
    except Exception:
        os._exit(1)


def _confine(size: int) -> None:
    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    limits = {
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_CPU: _LEAST_CPU_SECONDS + size // _SLOWEST_BYTES_PER_SECOND,
    }
    if (usage := Path("/proc/self/statm")).exists():
        used = int(usage.read_text().split()[0]) * resource.getpagesize()
        limits[resource.RLIMIT_AS] = used + _MOST_ADDED_MEMORY_BYTES
    for kind, limit in limits.items():
        if not 0 <= resource.getrlimit(kind)[0] <= limit:
            resource.setrlimit(kind, (limit, limit))


def _may_matter(dataset: Any) -> bool:
    """Never one whose numbers are in another file."""
    return (
        bool(dataset.size)
        and dataset.size <= _MOST_VALUES_PER_SAMPLE * max(dataset.shape, default=1)
        and not (dataset.external or dataset.is_virtual or dataset.dtype.hasobject)
        and dataset.attrs.get("MATLAB_class") not in (b"char", b"logical")
        and "MATLAB_empty" not in dataset.attrs
    )


def _copy(name: str, array: Any, scratch: IO[bytes]) -> None:
    """With its longest axis first."""
    array = array if array.shape else np.reshape(array[()], 1)
    axis = array.shape.index(max(array.shape))
    shape = (array.shape[axis], *array.shape[:axis], *array.shape[axis + 1 :])
    header = io.BytesIO()
    fields = {
        "descr": np.lib.format.dtype_to_descr(array.dtype),
        "fortran_order": False,
        "shape": shape,
    }
    np.lib.format.write_array_header_1_0(header, fields)
    length = header.tell() + math.prod(shape) * array.dtype.itemsize
    scratch.write(json.dumps([name, length]).encode() + b"\n" + header.getvalue())
    for start in range(0, shape[0], CHUNK_SAMPLES):
        stretch = array[(slice(None),) * axis + (slice(start, start + CHUNK_SAMPLES),)]
        scratch.write(np.moveaxis(stretch, axis, 0).tobytes())
