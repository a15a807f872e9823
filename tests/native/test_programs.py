"""The C++ tests, built in the folder that the module was built in."""

import subprocess
from pathlib import Path

import pytest
from gnuradio.pace import _native

BUILD = Path(_native.__file__).parents[3]
SAVED_LAYOUTS = sorted(Path(__file__).parents[1].glob("release/layouts/*.json"))


@pytest.mark.parametrize(
    ("program", "arguments", "sign"),
    [
        ("kernel_test", [], "plain agrees"),
        ("block_test", [], "two weights"),
        ("viterbi_test", [], "0 failures"),
        ("adaptive_test", [], "0 failures"),
        ("waveform_test", [], "0 failures"),
        ("headers_test", [], "0 failures"),
        ("layout_fuzz", ["2000", *SAVED_LAYOUTS], "of 2000 spoiled files"),
        ("loader_fuzz", ["2000"], "of 2000 spoiled files"),
    ],
)
def test_program(program, arguments, sign):
    if not (BUILD / "CMakeCache.txt").exists():
        pytest.skip("the module is installed, and has no build folder")
    subprocess.run(["cmake", "--build", BUILD, "--target", program], check=True)
    assert sign in subprocess.check_output(
        [BUILD / "tests" / "native" / program, *arguments], text=True, timeout=300
    )
