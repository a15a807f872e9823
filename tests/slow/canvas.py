"""Prints where Companion's editor puts each block and wire: canvas.py FLOWGRAPH...

It needs a display, which may be Xvfb's.
"""

import inspect
import json
import sys
from pathlib import Path

import gi

gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})


def opened(paths):
    """As the editor has them once they are drawn."""
    from gi.repository import Gtk
    from gnuradio import gr
    from gnuradio.grc.gui.canvas import flowgraph
    from gnuradio.grc.gui.Platform import Platform

    # There is no window, and so no menu.
    application = Gtk.Application()
    application.set_default()
    flowgraph._ContextMenu = lambda window: None
    # The View menu as a new user has it.
    for action in vars(flowgraph.Actions).values():
        if getattr(action, "preference_name", None):
            action.set_active(bool(action.default))
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    settings = {"prefs": gr.prefs(), "version": gr.version(), "version_parts": version}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:
        settings["install_prefix"] = gr.prefix()
    platform = Platform(**settings)
    platform.build_library()
    for path in paths:
        graph = platform.make_flow_graph(path)
        graph.update()
        yield Path(path).name, graph


def geometry(graph):
    """Each box is left, top, right and bottom, with its ports. A wire is its two ends."""
    boxes = {block.name: block.get_extents() for block in graph.blocks}
    for block in graph.blocks:
        if block.comment:
            boxes[f"{block.name}'s comment"] = block.get_extents_comment()
    wires = {
        str(wire): [port.connector_coordinate_absolute for port in wire]
        for wire in graph.connections
    }
    return {"boxes": boxes, "wires": wires}


if __name__ == "__main__":
    print(json.dumps({name: geometry(graph) for name, graph in opened(sys.argv[1:])}))
