"""Companion's blocks, and the flowgraphs of each release as they were."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from shell import ROOT

FLOWGRAPHS = sorted(Path(__file__).parent.glob("*/flowgraphs/*.grc"))
# The fixture whose samples the test radio gives to each.
ON_THE_AIR = {"radio_rx": "packet_samples", "radio_wifi": "wifi_samples", "lte_cell": "lte_samples"}


def ports(listed):
    """A flowgraph names a stream port by its number, and a message port by its id."""
    facts, number = [], 0
    for port in listed:
        if port.get("domain") == "message":
            name = f"message {port['id']}"
            facts.append(name)
        else:
            name, number = f"stream {number}", number + 1
            facts += [f"{name} has {key} {port[key]}" for key in ("dtype", "label") if key in port]
        if not port.get("optional"):
            facts.append(f"requires {name}")
    return facts


def test_blocks(hold):
    facts = {}
    for path in sorted(ROOT.glob("grc/*.block.yml")):
        block = yaml.safe_load(path.read_text())
        name, parameters = block["id"], block["parameters"]
        callbacks = " ".join(block["templates"].get("callbacks", ()))
        facts[f"{name} parameters"] = [each["id"] for each in parameters]
        for each in parameters:
            facts[f"{name}.{each['id']}"] = [
                f"type {each['dtype']}",
                f"default {each.get('default')}",
                *(f"may be {option}" for option in each.get("options", ())),
                *["changes while running"] * (f"${{{each['id']}}}" in callbacks),
            ]
        facts |= {f"{name} {side}": ports(block.get(side, ())) for side in ("inputs", "outputs")}
    hold("companion", facts)


def call(folder, *arguments):
    environment = {
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        "QT_QPA_PLATFORM": "offscreen",
        "XDG_CONFIG_HOME": str(folder),
    }
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stdout
    assert "Traceback" not in done.stdout
    assert "change ignored" not in done.stdout


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """A folder of programs for each release. Most of grcc's time goes on starting."""
    folders = {each.parent: tmp_path_factory.mktemp("compiled") for each in FLOWGRAPHS}
    for release, folder in folders.items():
        call(folder, shutil.which("grcc"), "-o", folder, *release.glob("*.grc"))
    return folders


@pytest.mark.parametrize("flowgraph", FLOWGRAPHS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_flowgraph(flowgraph, compiled, tmp_path, broadcast, request):
    parameters = {}
    if flowgraph.stem in ("radio_tx", *ON_THE_AIR):
        parameters = {"device": request.getfixturevalue("radio"), "frequency": 915e6}
    if flowgraph.stem in ON_THE_AIR:
        request.getfixturevalue(ON_THE_AIR[flowgraph.stem]).tofile(tmp_path / "air.cf32")
    if flowgraph.stem == "lte_cell":
        parameters["device"] += ",clean=1"
    if flowgraph.stem == "dvbt_rx":
        for name, values in zip(("sent.ts", "dvbt.cf32"), broadcast, strict=True):
            values.tofile(tmp_path / name)
    name = yaml.safe_load(flowgraph.read_text())["options"]["parameters"]["id"]
    program, script = compiled[flowgraph.parent] / f"{name}.py", flowgraph.with_suffix(".script")
    driver = ROOT / "tests" / "companion" / "drive.py"
    call(tmp_path, driver, program, script.read_text(), json.dumps(parameters))
