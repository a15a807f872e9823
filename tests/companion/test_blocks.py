"""The YAML files, through Companion's own evaluation and code templates."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from gnuradio import pace

FILES = sorted((Path(__file__).parents[2] / "grc").glob("*.block.yml"))
DESCRIPTIONS = [yaml.safe_load(path.read_text()) for path in FILES]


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


def place(platform, key, settings):
    graph = platform.make_flow_graph()
    block = graph.new_block(key)
    for name, value in {"id": "placed", **settings}.items():
        block.params[name].set_value(value)
    graph.rewrite()
    graph.rewrite()
    block.validate()
    errors = [text for _, text in block.iter_error_messages() if "not connected" not in text]
    return block, errors


def construct(block):
    scope = {"self": SimpleNamespace()}
    exec(block.templates.render("imports"), scope)
    if block.is_variable:
        exec(block.templates.render("var_make"), scope)
    else:
        scope["self"].placed = eval(block.templates.render("make"), scope)
    return scope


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


@pytest.mark.parametrize(
    ("key", "settings", "message"),
    [
        ("pace_channel_estimator", {"delay_spread": "-1"}, "delay_spread"),
        ("pace_channel_estimator", {"layout": "64"}, "pace.Layout"),
        ("pace_channel_estimator", {"lookahead": "3"}, "lookahead"),
        ("pace_equalizer", {"noise_variance": "-1"}, "noise_variance"),
        ("variable_pace_layout", {"pilot_symbols": "(1, 1)"}, "one value for each pilot"),
    ],
)
def test_companion_shows_wrong_settings(platform, key, settings, message):
    assert message in " ".join(place(platform, key, settings)[1])
