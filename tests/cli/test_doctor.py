"""Broken installations, made by breaking a copy of the working one."""

import json
import shutil
import sys

import pytest
from gnuradio import pace

from shell import ROOT, attempt


@pytest.fixture
def copy(tmp_path):
    package = tmp_path / "site" / "gnuradio" / "pace"
    shutil.copytree(pace.__path__[0], package)
    launcher = (ROOT / "apps" / "gr-pace.in").read_text().replace("@site_from_command@", "site")
    (tmp_path / "gr-pace").write_text(launcher)
    return package


def command(package, *arguments, **variables):
    return attempt(sys.executable, package.parents[2] / "gr-pace", *arguments, **variables)


def faults(package, **variables):
    done = command(package, "doctor", "--json", **variables)
    found = [each for each in json.loads(done.stdout)["checks"] if each["status"] == "fault"]
    assert done.returncode == bool(found)
    return {each["check"]: each["remedy"] for each in found}


def test_the_remedies_make_companion_see_it(copy):
    remedies = faults(copy)
    assert "Companion's Python" in remedies
    script = "; ".join([*remedies.values(), '"$@"'])
    done = attempt("sh", "-c", script, "sh", sys.executable, copy.parents[2] / "gr-pace", "doctor")
    assert done.returncode == 0, done.stdout
    assert f"SIMD target {pace._native.simd_targets()[0]}" in done.stdout


@pytest.mark.parametrize(
    ("check", "remedy"),
    [
        ("NumPy", "pip uninstall"),
        ("scipy", "python3-scipy"),
        ("GNU Radio", "build"),
        ("gr-pace", "build"),
    ],
)
def test_a_failed_import_explains_itself(copy, check, remedy):
    site, facts = copy.parents[1], json.loads((copy / "_build.json").read_text())
    if check == "NumPy":
        (site / "numpy").mkdir()
        (site / "numpy" / "__init__.py").write_text("__version__ = '2.1.0'")
        facts["pybind11"] = "2.10.3"
    elif check == "scipy":
        (site / "scipy.py").write_text("raise ImportError('No module named scipy')")
    else:
        next(copy.glob("_native*.so")).write_bytes(b"")
        facts |= {"gnuradio": "3.10.0.0"} if check == "GNU Radio" else {}
    (copy / "_build.json").write_text(json.dumps(facts))

    assert remedy in faults(copy)[check]
    imported = attempt(sys.executable, "-c", "from gnuradio import pace", PYTHONPATH=site)
    assert remedy in imported.stdout.splitlines()[-1].partition("Remedy: ")[2]
    (line,) = command(copy, "loopback").stdout.splitlines()
    assert remedy in line
