import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr

ROOT = Path(__file__).parent.parent


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.fixture(scope="session")
def recordings():
    folder = Path(os.environ.get("PACE_RECORDINGS", ROOT.parent / "shared" / "recordings"))
    if not folder.is_dir():
        pytest.skip(f"no recordings in {folder}; set PACE_RECORDINGS to their folder")
    return folder.resolve()


class Command:
    """gr-pace as a process of its own, in a folder of its own."""

    def __init__(self, folder):
        self.folder = folder

    def start(self, *arguments, stdin=None):
        program = "import sys; from gnuradio.pace.cli import main; sys.exit(main())"
        return subprocess.Popen(
            [sys.executable, "-c", program, *map(str, arguments)],
            cwd=self.folder,
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def _finish(self, arguments):
        with self.start(*arguments) as process:
            try:
                return *process.communicate(timeout=120), process.returncode
            finally:
                process.kill()

    def text(self, *arguments):
        output, errors, status = self._finish(arguments)
        assert status == 0, errors
        return output

    def json(self, *arguments):
        return json.loads(self.text(*arguments, "--json"))

    def refusal(self, *arguments):
        """The one line that a failed run prints."""
        output, errors, status = self._finish(arguments)
        assert status > 0
        assert output == ""
        assert len(errors.splitlines()) == 1, errors
        return errors


@pytest.fixture
def gr_pace(tmp_path):
    return Command(tmp_path)


@pytest.fixture(scope="session")
def _loop_driver(tmp_path_factory):
    folder = tmp_path_factory.mktemp("soapy")
    if subprocess.run(["pkg-config", "--exists", "SoapySDR"]).returncode:
        pytest.skip("the test radio needs SoapySDR's headers (libsoapysdr-dev)")
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "SoapySDR"], text=True)
    compiler = ["c++", "-std=c++17", "-O1", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    source = ROOT / "tests" / "radios" / "loop_driver.cc"
    subprocess.run([*compiler, source, "-o", folder / "libloop.so", *flags.split()], check=True)
    return folder


@pytest.fixture
def radio(_loop_driver, monkeypatch, tmp_path):
    """The test device's arguments. No other driver loads, so none can search the network."""
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(_loop_driver))
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(_loop_driver))
    # A busy machine would make the test device lose samples by the clock.
    monkeypatch.setattr("gnuradio.pace.radios.losses.monotonic", lambda: 0.0)
    return f"driver=loop,air={tmp_path / 'air.cf32'}"


@pytest.fixture
def overflow_tags(radio):
    source = pytest.importorskip("gnuradio.soapy").source(radio, "fc32", 1, "", "", [""], [""])
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, blocks.head(gr.sizeof_gr_complex, 1), sink)
    top.run()
    if not sink.tags():
        pytest.skip("this gr-soapy gives no tags, so only the clock shows its overflows")
