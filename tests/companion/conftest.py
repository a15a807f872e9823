import os
import subprocess
import sys
from pathlib import Path

import pytest

from companion.editing import make_platform

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def platform():
    """Companion's own model of blocks and flowgraphs."""
    return make_platform()


@pytest.fixture
def drive(platform, tmp_path):
    """Compiles a flowgraph as Companion does, and runs a script on it; returns what it printed."""
    environment = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}

    def run(flowgraph, script):
        graph = platform.make_flow_graph(str(ROOT / "apps" / flowgraph))
        graph.rewrite()
        graph.validate()
        assert graph.get_error_messages() == []
        generator = platform.Generator(graph, str(tmp_path))
        generator.write()
        driver = Path(__file__).with_name("drive.py")
        done = subprocess.run(
            [sys.executable, driver, generator.file_path, script, "{}"],
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            text=True,
            timeout=200,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run
