"""Our C++ under the sanitizers, driven by the C++ tests and by the Python ones."""

import sys

import pytest

from shell import ROOT, build, call

SANITIZERS = {
    "address": ("address,undefined,float-cast-overflow", "libasan.so"),
    "thread": ("thread", "libtsan.so"),
}
SAVED_WEIGHTS = sorted(ROOT.glob("tests/release/weights/*.weights"))
SAVED_LAYOUTS = sorted(ROOT.glob("tests/release/layouts/*.json"))
PROGRAMS = {
    "address": {
        "kernel_test": [],
        "block_test": [],
        "viterbi_test": [],
        "adaptive_test": [],
        "waveform_test": [],
        "headers_test": [],
        "layout_fuzz": [100_000, *SAVED_LAYOUTS],
        "loader_fuzz": [100_000, *SAVED_WEIGHTS],
    },
    "thread": {"kernel_test": [], "block_test": []},
}
PYTHON_TESTS = {
    "address": [
        *("blocks", "detection", "filter_design", "learning", "simulation", "standards"),
        *("layouts", "waveforms", "receiver"),
        "slow/test_file_fuzz.py::test_damage",
    ],
    "thread": [
        "blocks/test_lifecycle.py",
        "blocks/test_ofdm_demod.py",
        "blocks/test_channel_estimator.py",
        "simulation",
    ],
}


@pytest.mark.parametrize("name", SANITIZERS)
def test_clean(name, tmp_path):
    kinds, runtime = SANITIZERS[name]
    flags = f"-O1 -g1 -fsanitize={kinds} -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS"
    options = ("-DCMAKE_BUILD_TYPE=None", f"-DCMAKE_CXX_FLAGS={flags}")
    folder = build(ROOT, tmp_path / "build", *options, targets=("all", *PROGRAMS[name]))
    settings = {
        # The sanitizer cannot see all the locks of libraries that were built without it.
        "TSAN_OPTIONS": "ignore_noninstrumented_modules=1 halt_on_error=1",
        "UBSAN_OPTIONS": "print_stacktrace=1",
    }
    # The thread sanitizer needs its address space laid out as it expects.
    steady = ("setarch", "--addr-no-randomize")
    for program, arguments in PROGRAMS[name].items():
        output = call(
            *(*steady, folder / "tests/native" / program, *arguments),
            # The limits on a file of weights allow a small one no larger block than 128 MiB.
            ASAN_OPTIONS="max_allocation_size_mb=256",
            **settings,
        )
        print(output.splitlines()[-1])

    libraries = [
        call("c++", f"-print-file-name={each}").strip() for each in (runtime, "libstdc++.so")
    ]
    output = call(
        *(*steady, "env", f"LD_PRELOAD={' '.join(libraries)}", sys.executable, "-m", "pytest"),
        *("-q", "--capture=sys", "--tb=short", *(f"tests/{each}" for each in PYTHON_TESTS[name])),
        cwd=ROOT,
        PYTHONPATH=folder / "site",
        PACE_DAMAGE_SEEDS="200",
        # Python frees little at exit.
        ASAN_OPTIONS="detect_leaks=0",
        **settings,
    )
    print(output.splitlines()[-1])
