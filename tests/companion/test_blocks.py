"""The YAML files, through Companion's own evaluation and code templates."""

import re

import numpy as np
import pytest
from gnuradio import pace

from companion.editing import DESCRIPTIONS, construct, place


def each_choice():
    """Every block with its defaults, and with each option of each parameter."""
    for block in DESCRIPTIONS:
        # The radio examples run those, with the test driver.
        if "radio" not in block["id"]:
            yield block["id"], {}
        for parameter in block["parameters"]:
            for option in parameter.get("options", ()):
                if option != parameter["default"]:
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
        for port in (port for port in ports if port.domain == "stream"):
            assert port.item_size == getattr(made, signature)().sizeof_stream_item(int(port.key))


@pytest.mark.parametrize("block", DESCRIPTIONS, ids=lambda block: block["id"])
def test_help_explains_its_abbreviations(block):
    text = block["documentation"]
    assert not re.search("PEInf|[Tt]he paper", text)
    assert not re.search(r"\bPE\b", text) or "proposed estimator" in text
