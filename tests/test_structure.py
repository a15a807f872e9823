"""Imports run one way."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "python" / "pace"
# Each may import those before it.
LAYERS = [
    "diagnosis",
    "_native",
    "checks",
    "layouts",
    "filter_design",
    "learning",
    "blocks",
    "recordings",
    "radios",
    "companion",
    "packets",
    "dvbt",
    "lte",
    "simulation",
    "benchmark",
    "cli",
]
NUMPY_ALONE = ("checks", "layouts", "filter_design", "learning")


def imports(layer):
    for path in [*PACKAGE.glob(f"{layer}/*.py"), *PACKAGE.glob(f"{layer}.py")]:
        depth = len(path.relative_to(PACKAGE).parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (each.name.split(".")[0] for each in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level in (0, depth):
                names = [node.module] if node.module else [each.name for each in node.names]
                yield from (name.split(".")[0] for name in names)


def test_every_part_has_a_layer():
    parts = {path.stem for path in PACKAGE.glob("*.py*")}
    parts |= {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert parts - {"__init__"} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS[2:])
def test_imports_run_one_way(layer):
    used = set(imports(layer))
    assert not used & set(LAYERS[LAYERS.index(layer) + 1 :])
    assert layer not in NUMPY_ALONE or not used & {"gnuradio", "pmt"}
