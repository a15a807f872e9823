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
    shutil.copy(ROOT / "cmake" / "staged_gnuradio" / "__init__.py", package.parent)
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


def test_the_remedy_for_blocks_that_another_copy_hides(copy, tmp_path):
    other = shutil.copytree(ROOT / "grc", tmp_path / "other")
    facts = json.loads((copy / "_build.json").read_text()) | {"blocks": str(ROOT / "grc")}
    (copy / "_build.json").write_text(json.dumps(facts))
    hidden = {"GRC_BLOCKS_PATH": f"{ROOT / 'grc'}:{other}", "PYTHONPATH": copy.parents[1]}
    (remedy,) = faults(copy, **hidden).values()
    doctor = (sys.executable, copy.parents[2] / "gr-pace", "doctor")
    done = attempt("sh", "-c", f'{remedy}; "$@"', "sh", *doctor, **hidden)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("manager", "check", "remedy"),
    [
        ("apt", "NumPy", "pip uninstall"),
        ("apt", "scipy", "python3-scipy"),
        ("apt", "GNU Radio", "build"),
        ("apt", "gr-pace", "build"),
        ("conda", "NumPy", "-c conda-forge 'numpy<2'"),
        ("conda", "scipy", "-c conda-forge scipy"),
    ],
)
def test_a_failed_import_explains_itself(copy, manager, check, remedy):
    site, facts = copy.parents[1], json.loads((copy / "_build.json").read_text())
    facts["package_manager"] = manager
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


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("libhwy.so.1: cannot open shared object file", "is gone"),
        ("Library not loaded: @rpath/libhwy.1.dylib", "is gone"),
        ("undefined symbol: _ZN2gr", "has changed"),
        ("symbol not found in flat namespace '__ZN2gr'", "has changed"),
    ],
)
def test_the_loaders_of_linux_and_macos_are_understood(words, cause):
    assert cause in pace.diagnosis.explain(ImportError(words))


@pytest.mark.parametrize(("qt", "notes"), [("qt-main", 0), ("qt6-main", 1)])
def test_a_qwt_for_another_qt(monkeypatch, tmp_path, qt, notes):
    (tmp_path / "conda-meta").mkdir()
    for package, needed in {"gnuradio-qtgui": "qt-main", "qwt": qt}.items():
        record = json.dumps({"depends": [f"{needed} >=5"]})
        (tmp_path / "conda-meta" / f"{package}-1.0-0.json").write_text(record)
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    remedies = [each["remedy"] for each in pace.diagnosis.diagnose()["checks"]]
    assert sum("qwt=" in each for each in remedies) == notes


def test_it_lists_radio_drivers_without_loading_them(monkeypatch, tmp_path):
    def finding():
        checks = pace.diagnosis.diagnose()["checks"]
        return next(each for each in checks if each["check"] == "Radio drivers")

    monkeypatch.setenv("SOAPY_SDR_ROOT", str(tmp_path))
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(tmp_path))
    monkeypatch.setattr(pace.diagnosis, "_companion", list)
    assert finding()["status"] == "note"
    assert finding()["remedy"].endswith("soapysdr-module-rtlsdr")
    for name in ("libHackRFSupport.so", "libLMS7Support.so"):
        (tmp_path / name).touch()
    assert finding()["detail"].startswith("hackrf, lime")
