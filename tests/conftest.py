import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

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

    def start(self, *arguments):
        program = "import sys; from gnuradio.pace.cli import main; sys.exit(main())"
        return subprocess.Popen(
            [sys.executable, "-c", program, *map(str, arguments)],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def _finish(self, arguments):
        with self.start(*arguments) as process:
            try:
                return *process.communicate(timeout=200), process.returncode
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
