"""The examples as Companion's own editor lays them out."""

import json
import shutil
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import pytest

from shell import ROOT

EXAMPLES = sorted(ROOT.glob("apps/*.grc"))
# What a screen of 1366 by 768 leaves for the canvas, without the side and bottom panels.
WIDTH, HEIGHT = 1340, 660


@pytest.fixture(scope="module")
def canvases():
    if not shutil.which("xvfb-run"):
        pytest.skip("Companion's editor needs a display; install xvfb")
    program = [sys.executable, Path(__file__).with_name("canvas.py"), *EXAMPLES]
    printed = subprocess.check_output(["xvfb-run", "--auto-servernum", *program], timeout=200)
    return json.loads(printed.splitlines()[-1])


@pytest.fixture(params=[each.name for each in EXAMPLES])
def canvas(request, canvases):
    return canvases[request.param]


def test_no_blocks_overlap(canvas):
    assert [
        (first, second)
        for (first, a), (second, b) in combinations(canvas["boxes"].items(), 2)
        if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
    ] == []


def test_it_fits_a_laptop(canvas):
    left, top, right, bottom = zip(*canvas["boxes"].values(), strict=True)
    assert min(left + top) >= 0
    assert max(right) <= WIDTH
    assert max(bottom) <= HEIGHT


def test_every_wire_runs_to_the_right(canvas):
    assert canvas["wires"]
    assert [name for name, (start, end) in canvas["wires"].items() if end[0] <= start[0]] == []
