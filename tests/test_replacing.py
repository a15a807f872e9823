"""What a run that fails or is killed leaves, with nameless files and, as on macOS, without."""

import errno
import fcntl
import os
import resource
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.recordings.saving import saving
from gnuradio.pace.replacing import replacing, write_whole

from capture_files import PACKERS, eight_bits, read, wav

# It loads the one module, as the whole package takes a second.
WRITER = """
import os, pathlib, sys, types
sys.modules["bare"] = types.ModuleType("bare")
sys.modules["bare"].__path__ = [sys.argv[1]]
from bare.replacing import replacing
if sys.argv[2] == "False":
    vars(os).pop("O_TMPFILE", None)
with replacing(pathlib.Path("out")) as file:
    file.write(b"new")
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def _with_names(monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)


@contextmanager
def writer(is_nameless):
    command = [sys.executable, "-c", WRITER, pace.__path__[0], str(is_nameless)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        yield process


def contents():
    return {each.name: each.read_bytes() for each in Path().iterdir()}


def test_a_killed_run_leaves_nothing():
    try:
        os.close(os.open(".", os.O_TMPFILE | os.O_WRONLY))
    except (AttributeError, OSError):
        pytest.skip("this system or disk has no nameless files")
    Path("out").write_bytes(b"old")
    with writer(True) as process:
        process.kill()
    assert contents() == {"out": b"old"}


@pytest.mark.usefixtures("_with_names")
def test_the_next_run_removes_only_what_a_killed_one_left():
    with writer(False):
        (live,) = contents()
        with writer(False) as killed:
            killed.kill()
        (left,) = contents().keys() - {live}
        elsewhere = f".gr-pace-{int(left.split('-')[2], 16) ^ 1:08x}-{'0' * 16}.partial"
        others = dict.fromkeys([elsewhere, f"{left}.kept", ".out.1.2f.partial"], b"theirs")
        for name, data in others.items():
            Path(name).write_bytes(data)
        write_whole(Path("next"), b"next")
        assert contents().keys() == {live, "next", *others}
    assert contents() == {"out": b"new", "next": b"next", **others}


@pytest.mark.usefixtures("_with_names")
def test_without_locks_nothing_is_removed(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with replacing(Path("a")) as file:
        file.write(b"a")
        write_whole(Path("b"), b"b")
    assert contents() == {"a": b"a", "b": b"b"}


@pytest.mark.usefixtures("_with_names")
def test_a_file_that_is_removed_before_it_is_locked_is_made_again(monkeypatch):
    def after_another_run(*arguments):
        monkeypatch.setattr(fcntl, "flock", flock)
        write_whole(Path("b"), b"b")
        flock(*arguments)

    flock = fcntl.flock
    monkeypatch.setattr(fcntl, "flock", after_another_run)
    write_whole(Path("a"), b"a")
    assert contents() == {"a": b"a", "b": b"b"}


def test_the_longest_name_and_the_usual_permissions():
    write_whole(path := Path("a" * 255), b"a")
    Path("plain").touch()
    assert path.stat().st_mode == Path("plain").stat().st_mode


@contextmanager
def too_large():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError, match="too large") as raised:  # noqa: PT012
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, before[1]))
        try:
            yield raised
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "a.sigmf", "a.sigmf-data"])
@pytest.mark.parametrize("rows", [3, 100])
def test_a_file_that_is_too_large_is_named(name, rows):
    layout = pace.layouts.lte(6, 1)
    with too_large() as raised, saving(Path(name), layout, 1e6, 14e3, None, 1, 1) as spool:
        spool.add([np.ones((rows, 128))], {0: {"x" * 20: 1.0}})
        spool.add([np.ones((1, 128))], {})
    assert (raised.value.filename, contents()) == (name, {})


def test_a_temporary_copy_that_is_too_large_is_named():
    Path("a.wav.gz").write_bytes(PACKERS["gz"](wav(eight_bits(9000))))
    with too_large() as raised:
        read("a.wav.gz")
    assert "a.wav.gz" in raised.value.filename
    assert "TMPDIR" in raised.value.filename
