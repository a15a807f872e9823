"""The drivers and other packages that ./run installs, with apt and the build mocked."""

import os
import re
import shutil

import pytest

from shell import ROOT, call

USB = "rtlsdr hackrf airspy bladerf lms7"
PROGRAMS = {
    "cmake": "",
    "sudo": '"$@"',
    "gnuradio-companion": "",
    "dpkg-query": "case $* in *soapysdr-module* | *uhd-host | *liquid*) ;; *) echo installed; esac",
    "apt-cache": 'echo soapysdr-module-mirisdr $APT_HAS | grep -wo -- "$2"',
    "apt-get": 'echo "$@" >>"$HOME/apt.txt"; test -z "$APT_FAILS"',
    "python": 'echo "started $*"',
}


@pytest.fixture
def run(tmp_path):
    """Gives what ./run printed, and the packages that it installed."""
    for folder in ("bin", "build"):
        (tmp_path / folder).mkdir()
    for name, text in PROGRAMS.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    cache = f"Python_EXECUTABLE:FILEPATH={tmp_path}/bin/python\n"
    (tmp_path / "build" / "CMakeCache.txt").write_text(cache)
    (tmp_path / "apt.txt").touch()
    script = shutil.copy(ROOT / "run", tmp_path)

    def start(arguments, **variables):
        path = f"{tmp_path / 'bin'}:{os.environ['PATH']}"
        usual = {"PATH": path, "HOME": tmp_path, "CONDA_PREFIX": "", "SOAPY_SDR_ROOT": tmp_path}
        printed = call(script, *arguments.split(), **usual | variables)
        assert "started" in printed.splitlines()[-1]
        packages = (tmp_path / "apt.txt").read_text().partition("--no-install-recommends")[2]
        return printed, packages.strip().replace("soapysdr-module-", "")

    return start


@pytest.mark.parametrize(
    ("arguments", "packages"),
    [
        ("gr-pace estimate --device rtlsdr --frequency 796M --standard lte --plot", "rtlsdr"),
        ("gr-pace estimate driver=RTL-SDR,serial=1", "rtlsdr"),
        ("gr-pace tx --device=serial=1,driver=hackrf", "hackrf"),
        ("gr-pace rx --args lime", "lms7"),
        ("gr-pace rx --device mirisdr", "mirisdr"),
        ("gr-pace rx --device type=b200", "uhd-host"),
        ("gr-pace rx --frequency 915M", USB),
        ("companion", USB),
        ("gr-pace rx --device nonsense", ""),
        ("gr-pace rx --device hackrf --help", ""),
        ("gr-pace estimate hackrf.cf32 --standard lte", ""),
        ("gr-pace", ""),
    ],
)
def test_it_installs_the_radios_driver(run, arguments, packages):
    assert run(arguments)[1] == packages


@pytest.mark.parametrize(
    ("known", "package"),
    [
        ("libliquid1 libliquid-dev", "libliquid1"),
        ("libliquid2d libliquid-dev", "libliquid2d"),
        ("", "libliquid-dev"),
    ],
)
def test_it_installs_the_liquid_dsp_that_apt_has(run, known, package):
    assert run("gr-pace bench", APT_HAS=known, PACE_BENCH_PYTHON="")[1] == package


def test_it_uses_nothing_that_the_bash_of_macos_lacks():
    newer = (
        r"\$\{\w+(\[.*?\])?(,|\^|@[A-Za-z])|\[-\d+\]|;;?&|\|&|&>>|\[\[ -v |\{\w+\}[<>]"
        r"|\b(mapfile|readarray|coproc|globstar|(declare|local) -[Aglnu])\b|^set -\w*u"
    )
    lines = (ROOT / "run").read_text().splitlines()
    assert [line for line in lines if re.search(newer, line)] == []


def test_a_pluto_needs_its_driver_built(run, tmp_path):
    printed, packages = run("gr-pace tx --device pluto")
    assert "build SoapyPlutoSDR" in printed
    assert not packages
    (modules := tmp_path / "lib" / "SoapySDR" / "modules0.8").mkdir(parents=True)
    (modules / "libPlutoSDRSupport.so").touch()
    assert "SoapyPlutoSDR" not in run("gr-pace tx --device pluto")[0]
    assert not run("gr-pace tx --frequency 915M")[1]


def test_companion_starts_though_apt_fails(run):
    assert "going on without that radio driver" in run("companion", APT_FAILS="yes")[0]


def test_conda_is_told_the_package(run, tmp_path):
    (records := tmp_path / "radio" / "conda-meta").mkdir(parents=True)
    for line in (ROOT / "environment.yml").read_text().splitlines():
        if line.startswith("  - "):
            (records / f"{line[4:].partition('=')[0]}-1.0-0.json").touch()
    shutil.copytree(tmp_path / "build", tmp_path / "build-radio")
    printed, packages = run("gr-pace tx --device pluto", CONDA_PREFIX=records.parent)
    assert "conda install -c conda-forge soapysdr-module-plutosdr\n" in printed
    assert not packages
