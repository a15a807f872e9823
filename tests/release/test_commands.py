"""The command's flags, the keys of its JSON, and the fields of saved estimates."""

import json
import tarfile

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace import cli

import lte_cell
import reference
from release.facts import key_paths, spelled

RUNS = {
    "loopback": "--symbols 10",
    "paper": "--symbols 100 --plot paper.svg",
    "compare": "--n-prb 6 --snr-db 20 --symbols 400",
    "link": "--packets 10 --snr-db 30",
    "link_wifi": "--standard wifi --packets 1 --snr-db 30",
    "dvbt": "--guard 1/32 --echo-at 10",
    "doctor": "",
    "bench": "--cases paper short 2k",
    "bench_adaptive": "--only adaptive soft_bits --cases dvbt 4qam",
}
INPUTS = {
    "grid": "grid.npz",
    "lte": "lte.cf32 --standard lte --sample-rate 1.92M",
    "dvbt": "dvbt.cf32 --standard dvbt --sample-rate 9142857.142857",
    "gnuradio": "air.cf32 --standard gnuradio --sample-rate 2M",
    "wifi": "air.cf32 --standard wifi --sample-rate 20M --frequency 2437M --pcap a.pcap --force",
    "antennas": "lte.npy --standard lte --sample-rate 1.92M",
}
# The same for any version of the estimator.
STEADY_FIELDS = (
    "format_version",
    "carriers",
    "active",
    "carrier_spacing_hz",
    "row_rate_hz",
    "frequency_hz",
)


def flags(name, parser):
    facts, places = {name: []}, 0
    for action in parser._actions:
        spellings = action.option_strings or [f"argument {places}"]
        places += not action.option_strings
        if action.required:
            facts[name].append(f"requires {spellings[0]}")
        choices = sorted(map(str, action.choices or ()))
        about = [f"takes {action.nargs} values", *(f"may be {choice}" for choice in choices)]
        about += [f"default {spelled(action.default)}", f"alone {spelled(action.const)}"]
        if action.type in (int, float):
            about += ["takes whole numbers", *["takes fractions"] * (action.type is float)]
        facts |= {f"{name} {spelling}": about for spelling in spellings}
    return facts


def test_flags(hold):
    parser = cli._parser()
    facts = flags("gr-pace", parser)
    (commands,) = (action.choices for action in parser._actions if action.dest == "command")
    for name, command in commands.items():
        facts |= flags(name, command)
    hold("flags", facts)


@pytest.mark.parametrize("name", RUNS)
def test_json_keys(hold, gr_pace, name):
    command = name.partition("_")[0]
    # The doctor reports in full whatever its exit status.
    with gr_pace.start(command, *RUNS[name].split(), "--json") as process:
        output, errors = process.communicate(timeout=200)
    assert output, errors
    # Which instruction sets there are depends on the processor.
    keys = {key.partition("_by_target.")[0] for key in key_paths(json.loads(output))}
    hold(f"json_{name}", {command: sorted(keys)})


def npz_fields(path):
    facts = {}
    with np.load(path) as saved:
        for name in saved.files:
            array = saved[name]
            kinds = array.dtype.fields or {"values": [array.dtype]}
            facts[f"npz {name}"] = [
                f"{array.ndim} dimensions",
                *(f"{key} of {kind[0]}" for key, kind in kinds.items()),
            ]
            if name in STEADY_FIELDS:
                facts[f"npz {name}"].append(f"is {steady(array)}")
        assert saved["estimates"].shape[1:] == saved["carriers"].shape
        assert saved["estimates"][-1, saved["active"]].all()
    return facts


def steady(value):
    return spelled(np.round(np.asarray(value, float), 3))


def sigmf_fields(meta, data_bytes, rows):
    overall = meta["global"]
    assert data_bytes == rows * overall["core:num_channels"] * 8
    numbers = ["core:num_channels", "core:sample_rate", *(f"pace:{key}" for key in STEADY_FIELDS)]
    return {
        "sigmf keys": key_paths(meta),
        "sigmf values": [
            *(f"{key} is {overall[key]}" for key in ("core:datatype", "core:recorder")),
            *(f"{key} is {steady(overall[key])}" for key in numbers if key in overall),
            *(f"extension {each['name']}" for each in overall["core:extensions"]),
        ],
    }


def saved_fields(gr_pace, *arguments, archive=False):
    """The keys of the JSON, and the fields of each kind of output."""
    folder = gr_pace.folder
    facts = {"json": key_paths(gr_pace.json(*arguments, "--output", "a.npz"))}
    facts |= npz_fields(folder / "a.npz")
    rows = gr_pace.json(*arguments, "--output", "b.sigmf" if archive else "b")["estimates"]
    if archive:
        with tarfile.open(folder / "b.sigmf") as members:
            meta = json.load(members.extractfile("b/b.sigmf-meta"))
            return facts | sigmf_fields(meta, members.getmember("b/b.sigmf-data").size, rows)
    meta = json.loads((folder / "b.sigmf-meta").read_text())
    facts["sigmf files"] = sorted(path.name for path in folder.glob("b*.sigmf-*"))
    return facts | sigmf_fields(meta, (folder / "b.sigmf-data").stat().st_size, rows)


def two_cells_on_two_antennas(random):
    """The stronger cell has two ports."""
    sent = lte_cell.frames(random, 123, 6, 4, 128, gains=(1, 0.8j))
    sent += 0.5 * np.roll(lte_cell.frames(random, 200, 6, 4, 128), 5000)
    return np.array([lte_cell.received(random, gain * sent, 128, 1.92e6) for gain in (1, 1j)])


@pytest.mark.parametrize("kind", INPUTS)
def test_estimate(hold, gr_pace, kind, random, request):
    path = gr_pace.folder / INPUTS[kind].split()[0]
    if kind == "grid":
        layout = pace.layouts.selva()
        channel = reference.response(layout, [1, 6.5], reference.noise(random, 40, 2))
        symbols = reference.received(layout, channel, 30, random)
        np.savez(path, symbols=symbols, pilot_values=layout.pilot_values)
    elif kind == "lte":
        lte_cell.received(random, lte_cell.frames(random, 123, 6, 4, 128), 128, 1.92e6).tofile(path)
    elif kind == "antennas":
        np.save(path, two_cells_on_two_antennas(random))
    elif kind == "wifi":
        request.getfixturevalue("wifi_samples").tofile(path)
    elif kind == "dvbt":
        request.getfixturevalue("broadcast")[1].tofile(path)
    else:
        request.getfixturevalue("packet_samples").tofile(path)
    arguments = "estimate", *INPUTS[kind].split()
    hold(f"estimate_{kind}", saved_fields(gr_pace, *arguments, archive=kind == "grid"))


def test_radios(hold, gr_pace, radio):
    link = "--device", radio, "--frequency", "915M"
    facts = {"tx json": key_paths(gr_pace.json("tx", *link, "--packets", 40))}
    hold("radios", facts | saved_fields(gr_pace, "rx", *link, "--duration", 0.1))


def test_wifi_link(hold, gr_pace, radio):
    link = "--standard", "wifi", "--device", radio, "--frequency", "915M"
    facts = {"tx json": key_paths(gr_pace.json("tx", *link, "--packets", 40))}
    facts["rx json"] = key_paths(gr_pace.json("rx", *link, "--duration", 0.1))
    hold("radios_wifi", facts)


def test_television(hold, gr_pace, broadcast):
    broadcast[1].tofile(gr_pace.folder / "dvbt.cf32")
    report = gr_pace.json("rx", *INPUTS["dvbt"].split(), "--payload", "tv.ts")
    hold("rx_dvbt", {"json": key_paths(report)})
