"""Runs programs as a user would, without what the test run has set up."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).parent.parent
JOBS = str(os.cpu_count())


def attempt(*command, cwd="/", **variables):
    kept = {key: os.environ[key] for key in os.environ.keys() - {"PYTHONPATH", "GRC_BLOCKS_PATH"}}
    return subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=kept | {key: str(value) for key, value in variables.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=3000,
    )


def call(*command, **keywords):
    done = attempt(*command, **keywords)
    assert done.returncode == 0, done.stdout[-8000:]
    return done.stdout


def build(source, folder, *options, targets=("all",)):
    call("cmake", "-S", source, "-B", folder, *options)
    call("cmake", "--build", folder, "--parallel", JOBS, "--target", *targets)
    return folder
