"""Standard streams that are full or closed, and Ctrl-C before a command has begun."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from gnuradio.pace import cli

import packet_air
from shell import ROOT, attempt

needs_full = pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
NO_ROOM = "standard output: No space left on device; make room, or use another disk\n"


@contextmanager
def output_to(descriptor):
    kept = os.dup(1)
    os.dup2(descriptor, 1)
    os.close(descriptor)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


@pytest.fixture
def rx(tmp_path, random):
    bursts = packet_air.bursts_of(packet_air.packets(random, 2, 20), bps_payload=2)
    packet_air.on_air(random, bursts, 30).astype("c8").tofile(path := tmp_path / "a.cf32")
    return ["rx", str(path), "--sample-rate", "1M"]


@needs_full
@pytest.mark.parametrize("more", [[], ["--payload", "-"]])
def test_a_full_output(rx, more, capsys):
    with output_to(os.open("/dev/full", os.O_WRONLY)):
        assert cli.main(rx + more) == 1
    assert capsys.readouterr().err.endswith(f"gr-pace rx: {NO_ROOM}")


@needs_full
@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_to_a_full_output(flag, capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdout", sys.__stdout__)
    with output_to(os.open("/dev/full", os.O_WRONLY)):
        assert cli.main([flag]) == 1
    assert capsys.readouterr().err == f"gr-pace: {NO_ROOM}"


def test_a_reader_who_has_left_is_no_error(rx):
    reading, writing = os.pipe()
    os.close(reading)
    with output_to(writing):
        assert cli.main(rx) == 0


@pytest.mark.parametrize(
    ("stream", "cause"), [("stdout", "output is closed"), ("stdin", "input is closed")]
)
def test_a_closed_stream(stream, cause, capsys, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, stream, None)
        assert cli.main(["rx", "-"]) == 1
    assert cause in capsys.readouterr().err


def test_a_command_needs_no_standard_error(rx):
    program = "import sys; from gnuradio.pace.cli import main; sys.exit(main())"
    command = ["sh", "-c", '"$@" 2>&-', "sh", sys.executable, "-c", program, *rx, "--json"]
    assert subprocess.check_output(command, timeout=120).startswith(b"{")


def test_ctrl_c_while_the_package_loads(tmp_path):
    (tmp_path / "gnuradio.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    launcher = (ROOT / "apps" / "gr-pace.in").read_text().replace("@site_from_command@", ".")
    # As from a terminal, even if the tests run in the background.
    usual = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    (tmp_path / "gr-pace").write_text(usual + launcher)
    done = attempt(sys.executable, tmp_path / "gr-pace", "doctor")
    assert (done.returncode, done.stdout) == (-signal.SIGINT, "")
