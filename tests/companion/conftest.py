import inspect
import os
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def platform():
    """Companion's own model of blocks and flowgraphs."""
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    settings = {"prefs": gr.prefs(), "version": gr.version(), "version_parts": version}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:
        settings["install_prefix"] = gr.prefix()
    model = Platform(name="test", **settings)
    # The last folder's blocks win, so an installed copy must come first.
    ours = str(ROOT / "grc")
    model.build_library([*(each for each in model.config.block_paths if each != ours), ours])
    return model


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
