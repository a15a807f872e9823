"""Imports and includes run one way."""

import ast
import re
from pathlib import Path

import pytest
from gnuradio.pace.standards.table import STANDARDS

ROOT = Path(__file__).parent.parent
PACKAGE, LIBRARY = ROOT / "python" / "pace", ROOT / "lib"
# Each may use those before it.
LAYERS = [
    "diagnosis",
    "_native",
    "signatures",
    "checks",
    "diagnostics",
    "named_files",
    "replacing",
    "layouts",
    "filter_design",
    "detection",
    "sensing",
    "learning",
    "waveforms",
    "blocks",
    "monitor",
    "dsp",
    "recordings",
    "receiver",
    "standards",
    "radios",
    "measuring",
    "simulation",
    "companion",
    "benchmark",
    "cli",
]
CPP_LAYERS = [
    "kernel",
    "layouts",
    "estimation",
    "detection",
    "sync",
    "setup",
    "blocks",
    "standards",
    "simulation",
]
NUMPY_ALONE = (
    "checks",
    "layouts",
    "filter_design",
    "sensing",
    "learning",
    "detection",
    "waveforms",
)
WITHOUT_SCHEDULER = ("kernel", "layouts", "estimation", "sync", "setup")


def imports(part):
    """Each as a tuple of names, which for our own modules start below the package."""
    for path in [*(PACKAGE / part).rglob("*.py"), *PACKAGE.glob(f"{part}.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (tuple(each.name.split(".")) for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = path.relative_to(PACKAGE).parts[: -node.level] if node.level else ()
                module = node.module.split(".") if node.module else ()
                yield from ((*base, *module, each.name) for each in node.names)


def includes(part):
    for path in [*(LIBRARY / part).rglob("*.h"), *(LIBRARY / part).rglob("*.cc")]:
        for name in re.findall(r'^#include ["<](.*)[">]', path.read_text(), re.MULTILINE):
            yield tuple(name.split("/"))


def test_every_part_has_a_layer():
    parts = {path.stem for path in PACKAGE.glob("*.py*")}
    parts |= {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert parts - {"__init__"} == set(LAYERS)
    assert {path.name for path in LIBRARY.iterdir()} == {"CMakeLists.txt", *CPP_LAYERS}


@pytest.mark.parametrize("layer", LAYERS[2:])
def test_imports_run_one_way(layer):
    used = {name[0] for name in imports(layer)}
    assert used
    assert not used & set(LAYERS[LAYERS.index(layer) + 1 :])
    assert layer not in NUMPY_ALONE or not used & {"gnuradio", "pmt"}


@pytest.mark.parametrize("layer", CPP_LAYERS)
def test_includes_run_one_way(layer):
    used = set(includes(layer))
    assert layer in {name[0] for name in used}
    assert not {name[0] for name in used} & set(CPP_LAYERS[CPP_LAYERS.index(layer) + 1 :])
    assert not [name for name in used if ".." in name]
    assert layer not in WITHOUT_SCHEDULER or not [name for name in used if "block" in name[-1]]


def test_the_table_names_every_standard():
    assert {path.parent.name for path in PACKAGE.glob("standards/*/__init__.py")} == set(STANDARDS)
    assert {path.name for path in LIBRARY.glob("standards/*")} <= set(STANDARDS)


@pytest.mark.parametrize("standard", STANDARDS)
def test_no_standard_uses_another(standard):
    used = [*imports(f"standards/{standard}"), *includes(f"standards/{standard}")]
    assert {name[1] for name in used if name[0] == "standards"} == {standard}


def constants(pattern):
    for path in LIBRARY.rglob(pattern):
        for line in re.findall(r"^constexpr [^;(]*=[^;]*;", path.read_text(), re.MULTILINE):
            yield from re.findall(r"(\w+) =", line)


def test_no_private_constant_hides_a_shared_one():
    # Files are compiled together, so it would silently do so in the files after its own.
    shared, private = set(constants("*.h")), set(constants("*.cc"))
    assert "least_noise" in shared
    assert private
    assert not shared & private


def test_eigen_comes_only_with_its_pool():
    # Otherwise one file could free from the heap what another took from the pool.
    sources = [*LIBRARY.rglob("*.h"), *LIBRARY.rglob("*.cc"), *PACKAGE.rglob("*.cc")]
    users = {path.name for path in sources if "<Eigen/Core>" in path.read_text()}
    assert users == {"pooled_eigen.h"}
