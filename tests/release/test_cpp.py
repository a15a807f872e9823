"""Programs written against each release's headers still compile, link and run."""

import subprocess
from pathlib import Path

import pytest
from gnuradio.pace import _native

BUILD = Path(_native.__file__).parents[3]
HERE = Path(__file__).parent
SOURCES = {
    f"release-{path.parts[-3]}-{path.stem}": path for path in sorted(HERE.glob("*/programs/*.cc"))
}


@pytest.mark.parametrize("program", SOURCES)
def test_program(program):
    if not (BUILD / "CMakeCache.txt").exists():
        pytest.skip("the module is installed, and has no build folder")
    subprocess.run(["cmake", "--build", BUILD, "--target", program], check=True)
    output = subprocess.check_output(
        [BUILD / "tests/native" / program], cwd=HERE / "weights", text=True, timeout=60
    )
    assert output == SOURCES[program].with_suffix(".txt").read_text()
