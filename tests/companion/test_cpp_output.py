"""The C++ that Companion writes. The check `install` also builds and runs it."""

import re

import pytest
from gnuradio import pace

from companion import cpp_flowgraph
from companion.editing import DESCRIPTIONS, place
from damaged_layouts import assert_same
from shell import ROOT


def test_a_flowgraph_of_every_block_with_a_header(platform, tmp_path, random):
    cpp_flowgraph.write_inputs(tmp_path, random)
    graph = cpp_flowgraph.flowgraph(platform, tmp_path, "cpp")
    offered = {each["id"] for each in DESCRIPTIONS if "cpp" in each.get("flags", ())}
    assert offered == {block.key for block in graph.blocks if "pace" in block.key}
    platform.Generator(graph, str(tmp_path)).write()
    header, source = ((tmp_path / "modem" / f"modem.{end}").read_text() for end in ("hpp", "cpp"))
    for name in re.findall(r"<(gnuradio/pace/.*)>", header):
        assert (ROOT / "include" / name).is_file()
    assert "layout::load(mine);" in header
    # An expression is written as its value, and a variable stays one.
    assert "demapper_options.scale = 0.25;" in source
    assert "learner_options.cp_len = prefix;" in source
    assert "this->divider->set_noise_variance(this->noise);" in source
    assert "gnuradio::gnuradio-pace" in (tmp_path / "modem" / "CMakeLists.txt").read_text()


@pytest.mark.parametrize("standard", ["custom", "gnuradio", "nr", "dvbt"])
def test_the_program_holds_a_ready_made_layout(platform, tmp_path, standard):
    block, _ = place(platform, "variable_pace_layout", {"standard": standard, "n_prb": "2"})
    (text,) = re.findall(r'R"json\((.*)\)json"', block.get_cpp_var_make(), re.DOTALL)
    (tmp_path / "held.json").write_text(text)
    assert_same(pace.Layout.load(tmp_path / "held.json"), block.parent.namespace["placed"])
