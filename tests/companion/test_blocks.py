"""The YAML files, through Companion's own evaluation and code templates."""

import re

import numpy as np
import pytest
from gnuradio import pace

from companion.editing import DESCRIPTIONS, construct, place
from shell import ROOT

SAVED_LAYOUT = {"standard": "file", "layout_file": str(ROOT / "tests/release/layouts/1.json")}


def each_choice():
    """Every block with its defaults, and with each option of each parameter."""
    for block in DESCRIPTIONS:
        # The radio examples run those, with the test driver.
        if "radio" not in block["id"]:
            yield block["id"], {}
        for parameter in block["parameters"]:
            for option in parameter.get("options", ()):
                if option == "file":
                    yield block["id"], SAVED_LAYOUT
                elif option != parameter["default"]:
                    yield block["id"], {parameter["id"]: option}


@pytest.mark.parametrize(("key", "settings"), list(each_choice()), ids=str)
def test_generated_code_runs(platform, capsys, key, settings):
    block, errors = place(platform, key, settings)
    assert errors == []
    scope = construct(block)
    for callback in block.get_callbacks():
        exec(callback, scope)
    assert "ignored" not in capsys.readouterr().err
    made = scope["self"].placed
    if isinstance(made, pace.Layout):
        np.testing.assert_array_equal(
            made.pilot_values, block.parent.namespace["placed"].pilot_values
        )
    for ports, signature in ((block.sinks, "input_signature"), (block.sources, "output_signature")):
        for port in (port for port in ports if port.domain == "stream" and not port.hidden):
            assert port.item_size == getattr(made, signature)().sizeof_stream_item(int(port.key))


def test_an_nr_allocation_reaches_the_layout(platform):
    place_of = {"first_slot": 3, "carrier_prb": 60, "first_prb": 4, "reference_prb": 2}
    settings = place_of | {"boost_db": 1.5, "cdm_groups_without_data": 2}
    typed = {name: str(value) for name, value in settings.items()}
    block, errors = place(platform, "variable_pace_layout", {"standard": "nr", **typed})
    assert errors == []
    expected = pace.layouts.nr_dmrs(50, **settings)
    for made in (construct(block)["self"].placed, block.parent.namespace["placed"]):
        np.testing.assert_array_equal(made.pilot_values, expected.pilot_values)
        np.testing.assert_array_equal(made.data, expected.data)


def test_each_port_and_antenna_has_its_own_stream(platform):
    ports = {"layout": "[pace.layouts.lte(6, 0, port) for port in (0, 1)]", "cp_len": "[10, 9]"}
    for key, settings, count, width in [
        ("pace_ofdm_mod", ports, 2, 1),
        ("pace_ofdm_demod", ports | {"antennas": "3"}, 3, 128),
    ]:
        block, errors = place(platform, key, settings)
        made = construct(block)["self"].placed
        assert errors == []
        assert len(block.sinks) == made.input_signature().max_streams() == count
        assert [port.vlen for port in block.sources if port.domain == "stream"] == [width] * count


@pytest.mark.parametrize("block", DESCRIPTIONS, ids=lambda block: block["id"])
def test_help_explains_its_abbreviations(block):
    text = block["documentation"]
    assert not re.search("PEInf|[Tt]he paper", text)
    assert not re.search(r"\bPE\b", text) or "proposed estimator" in text
