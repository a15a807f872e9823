"""What ./run and CMake say in a conda environment that lacks packages, and the lists they keep."""

import os
import re

import pytest
import yaml
from gnuradio import pace

from shell import ROOT, attempt

DECLARED = set(yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"])


def name(package):
    return package.partition("=")[0]


@pytest.fixture
def environment(tmp_path):
    """Makes the records of one with all but some packages; gives the variables that activate it."""

    def make(*missing, title="radio"):
        records, programs = tmp_path / title / "conda-meta", tmp_path / title / "bin"
        records.mkdir(parents=True)
        programs.mkdir()
        for package in set(map(name, DECLARED)) - set(missing):
            (records / f"{package}-1.0-0.json").touch()
        for program in ("apt-get", "dpkg-query", "sudo"):
            (programs / program).write_text(f"#!/bin/sh\ntouch {tmp_path}/apt-was-called\n")
            (programs / program).chmod(0o755)
        path = f"{programs}:{os.environ['PATH']}"
        return {"CONDA_PREFIX": records.parent, "CONDA_DEFAULT_ENV": title, "PATH": path}

    return make


def asked_for(done):
    assert done.returncode, done.stdout
    return set(re.search("conda install -c conda-forge (.*)", done.stdout)[1].split())


@pytest.mark.parametrize(
    ("action", "expected"),
    [
        ("loopback", {"libhwy"}),
        ("companion", {"libhwy", "gnuradio-grc"}),
        ("check", {"libhwy", "gnuradio-grc", "pytest"}),
    ],
)
def test_run_names_what_is_missing_and_leaves_apt_alone(environment, tmp_path, action, expected):
    variables = environment("libhwy", "gnuradio-grc", "pytest")
    assert asked_for(attempt(ROOT / "run", action, **variables)) == expected
    assert not (tmp_path / "apt-was-called").exists()


def test_cmake_names_what_is_missing(environment, tmp_path):
    variables = environment("gnuradio-core", "pybind11", "scipy")
    done = attempt("cmake", "-S", ROOT, "-B", tmp_path / "build", **variables)
    assert asked_for(done) == {"gnuradio-core", "pybind11"}


def test_cmake_keeps_a_build_folder_to_its_environment(environment, tmp_path):
    configure = ("cmake", "-S", ROOT, "-B", tmp_path / "build")
    attempt(*configure, **environment("libhwy"))
    done = attempt(*configure, **environment(title="other"))
    assert done.returncode
    assert "was not made for the conda environment" in " ".join(done.stdout.split())


@pytest.mark.parametrize(("missing", "counts"), [("gnuradio-core", False), ("libhwy", True)])
def test_base_counts_only_with_gnuradio(environment, tmp_path, missing, counts):
    variables = environment(missing, title="base")
    # With no compiler to be found, CMake stops soon after it has chosen.
    done = attempt("cmake", "-S", ROOT, "-B", tmp_path / "build", CXX="/absent", **variables)
    assert ("conda install" in done.stdout) == counts


def test_the_lists_agree(environment):
    asked = asked_for(attempt(ROOT / "run", "test", **environment(*map(name, DECLARED))))
    assert set(map(name, DECLARED)) - set(map(name, asked)) == {"h5py", "pip", "qwt"}
    recipe = (ROOT / "conda" / "recipe.yaml").read_text()
    assert f"version: {pace.__version__}\n" in recipe
