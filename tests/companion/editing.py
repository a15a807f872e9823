"""Places blocks as a user of Companion does."""

import ast
import inspect
from types import SimpleNamespace

import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

from shell import ROOT

FILES = sorted((ROOT / "grc").glob("*.block.yml"))
DESCRIPTIONS = [yaml.safe_load(path.read_text()) for path in FILES]


def make_platform():
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    settings = {"prefs": gr.prefs(), "version": gr.version(), "version_parts": version}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:
        settings["install_prefix"] = gr.prefix()
    model = Platform(name="test", **settings)
    # The last folder's blocks win, so an installed copy must come first.
    ours = str(ROOT / "grc")
    model.build_library([*(each for each in model.config.block_paths if each != ours), ours])
    return model


def add(graph, key, **settings):
    block = graph.new_block(key)
    for name, value in settings.items():
        block.params[name].set_value(value)
    return block


def errors_of(graph):
    """As the editor lists them once it has drawn the ports, without those of loose ports."""
    graph.rewrite()
    graph.validate()
    assert all(port.vlen for block in graph.blocks for port in block.ports())
    listed = [
        each for block in graph.get_enabled_blocks()[1:] for each in block.iter_error_messages()
    ]
    return [text for _, text in listed if "not connected" not in text]


def place(platform, key, settings):
    """The block needs its flowgraph, and does not keep it alive."""
    graph = platform.make_flow_graph()
    block = add(graph, key, id="placed", **settings)
    block.graph = graph
    return block, errors_of(graph)


def construct(block):
    """Runs the code that Companion generates for the block."""
    scope = {"self": SimpleNamespace()}
    exec(block.templates.render("imports"), scope)
    if block.is_variable:
        exec(block.templates.render("var_make"), scope)
    else:
        # What follows the first statement places a widget, which the examples try.
        made = ast.unparse(ast.parse(block.templates.render("make")).body[0])
        scope["self"].placed = eval(made, scope)
    return scope


def switched(example, folder, enable=(), disable=("simulated",), bypass=(), **parameters):
    """A copy of an example with other blocks in use. Each keyword has a block's new settings."""
    flowgraph = yaml.safe_load((ROOT / "apps" / example).read_text())
    named = {block["name"]: block for block in flowgraph["blocks"]}
    for state, names in ("enabled", enable), ("disabled", disable), ("bypassed", bypass):
        for name in names:
            named[name]["states"]["state"] = state
    for name, settings in parameters.items():
        named[name]["parameters"] |= {key: str(value) for key, value in settings.items()}
    (folder / example).write_text(yaml.safe_dump(flowgraph))
    return folder / example
