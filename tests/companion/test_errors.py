"""Wrong settings give one plain sentence, in the editor and when the flowgraph starts."""

import re

import pytest
from gnuradio import pace

from companion.editing import DESCRIPTIONS, add, construct, errors_of, place
from shell import ROOT

UNREADABLE = ["", "missing", "2.4M", "(1, 2", "1, 2", "1 / 0"]
WRONG_TYPES = ["'text'", "[[1, 2], ['a']]"]
# Each of these is right for some field.
DOUBTFUL = ["-1000", "0.5", "10**13", "float('nan')", "None", "[]"]


def fields(platform, description):
    """Each field that is typed in, with the first choice of a menu that shows it."""
    menus = [each for each in description["parameters"] if each["dtype"] == "enum"]
    choices = [{menu["id"]: option} for menu in menus for option in menu["options"]]
    shown = [each for each in description["parameters"] if each.get("hide") != "all"]
    waiting = [each for each in shown if each not in menus]
    for choice in choices or [{}]:
        block, _ = place(platform, description["id"], choice)
        for field in [each for each in waiting if block.params[each["id"]].hide != "all"]:
            waiting.remove(field)
            yield field, choice
    assert not waiting


def is_plain(error, names):
    """A name, its value, and after a semicolon the remedy."""
    subject = "|".join(map(re.escape, names))
    form = rf"({subject})(\[\d+\])? (is|has|holds|reach) [^\n]+; [^\n]+"
    return len(error) < 200 and re.fullmatch(form, error)


@pytest.mark.parametrize("description", DESCRIPTIONS, ids=lambda block: block["id"])
def test_every_field_of_every_block(platform, caplog, description):
    key, is_radio = description["id"], "throttle" in description["flags"]
    labels = [re.sub(r" \(.*\)$", "", each["label"]) for each in description["parameters"]]
    for field, choice in fields(platform, description):
        if field["dtype"] in ("string", "file_open", "gui_hint") and "options" not in field:
            continue
        for text in UNREADABLE + WRONG_TYPES + DOUBTFUL:
            block, errors = place(platform, key, choice | {field["id"]: text})
            case = field["id"], text, errors
            if not errors:
                assert text in DOUBTFUL, case
                continue
            assert len(errors) == 1, case
            assert is_plain(errors[0], labels), case
            if text in UNREADABLE and field["dtype"] != "string":
                assert not block.params[field["id"]].is_valid(), case
                assert text in errors[0], case
            # A value from the command line reaches the block without the editor's check.
            elif not is_radio:
                refusal = refusal_at_start(block)
                assert not refusal or is_plain(refusal, [re.match(r"\w*", refusal)[0]]), refusal
                assert refusal or field["dtype"] in ("int", "real", "bool"), case
    # Companion logs a traceback for a variable that fails.
    assert not caplog.records


def refusal_at_start(block):
    try:
        construct(block)
    except ValueError as error:
        return str(error)
    return None


@pytest.mark.parametrize(
    ("key", "settings", "field", "start"),
    [
        (
            "pace_channel_estimator",
            {"delay_spread": "-1"},
            "delay_spread",
            "Delay Spread is -1; give a number from 0 to 512 samples",
        ),
        ("pace_channel_estimator", {"lookahead": "3"}, "lookahead", "Look-ahead is 3; give a Dop"),
        ("pace_equalizer", {"layout": "64"}, "layout", "Layout is 64; give the ID of a PACE Lay"),
        ("pace_equalizer", {"layout": "x"}, "layout", "Layout is x, but no variable has the ID x"),
        ("pace_ofdm_rx", {"fft_len": "128 / 2"}, "fft_len", "FFT Length is 64.0; give a whole"),
        ("pace_ofdm_tx", {"sync_word2": "[1]"}, "sync_word2", "Sync Word 2 has length 1, but FFT"),
        ("pace_mimo_estimator", {"delay_range": "0, 9"}, "delay_range", "Delay Range is 0, 9; put"),
        ("pace_ofdm_mod", {"gap": "9"}, "gap", "Gap is 9; a continuous signal has none, so give B"),
        ("pace_ofdm_demod", {"cp_len": "0"}, "cp_len", "Prefix Length gives a symbol no prefix"),
        ("variable_pace_layout", {"standard": "file"}, "layout_file", "File is empty; choose"),
        (
            "variable_pace_layout",
            {"standard": "file", "layout_file": "lost.json"},
            "layout_file",
            "File is lost.json, and there is no such file",
        ),
        (
            "variable_pace_layout",
            {"standard": "nr", "cell_id": "-1"},
            "cell_id",
            "Cell or Scrambling ID is -1; give a whole number from 0 to 65535",
        ),
        (
            "variable_pace_layout",
            {"standard": "lte", "cell_fft_len": "512"},
            "cell_fft_len",
            "FFT Length is 512; give a whole number from 601",
        ),
    ],
)
def test_the_field_at_fault_has_the_error(platform, key, settings, field, start):
    block, errors = place(platform, key, settings)
    assert errors == block.params[field].get_error_messages()
    assert errors[0].startswith(start)


def test_a_bad_layout_is_the_only_error_of_a_whole_flowgraph(platform):
    graph = platform.make_flow_graph(str(ROOT / "apps" / "loopback.grc"))
    layout = graph.get_block("ofdm_layout")
    layout.params["standard"].set_value("lte")
    layout.params["n_prb"].set_value("200")
    assert errors_of(graph) == ["Resource Blocks is 200; give a whole number from 6 to 100"]
    assert not graph.is_valid()
    layout.params["n_prb"].set_value("25")
    assert errors_of(graph) == []
    layout.state = "disabled"
    assert "Layout is ofdm_layout, but the block ofdm_layout is disabled; enable it" in errors_of(
        graph
    )


def test_a_layouts_file_is_read_again_when_it_changes(platform, tmp_path):
    graph, path = platform.make_flow_graph(), tmp_path / "mine.json"
    add(graph, "variable_pace_layout", id="mine", standard="file", layout_file=str(path))
    demodulator = add(graph, "pace_ofdm_demod", id="demodulator", layout="mine", cp_len="100")
    pace.layouts.selva().save(path)
    assert (errors_of(graph), demodulator.sources[0].vlen) == ([], 512)
    pace.layouts.wifi().save(path)
    assert errors_of(graph)[0].startswith("Prefix Length is 100; give a whole number")
    path.write_text(path.read_text().replace('"fft_len": 64', '"fft_len": 0'))
    (error,) = errors_of(graph)
    assert error.startswith(f"Cannot load {path}: fft_len is 0")


def test_weights_are_designed_again_only_when_a_setting_changes(platform, monkeypatch):
    spreads, design = [], pace.design
    monkeypatch.setattr(pace, "design", lambda *a, **k: spreads.append(a[1]) or design(*a, **k))
    graph = platform.make_flow_graph()
    spread = add(graph, "variable", id="spread", value="8")
    add(graph, "pace_channel_estimator", id="estimator", delay_spread="spread")
    assert errors_of(graph) == errors_of(graph) == []
    spread.params["value"].set_value("-8")
    assert errors_of(graph)[0].startswith("Delay Spread is -8")
    assert spreads == [8, -8]


def test_the_editor_opens_no_radio(platform, monkeypatch):
    opened = []
    monkeypatch.setattr(pace.companion, "radio", lambda *a, **k: opened.append(a))
    for key in ("pace_radio_source", "pace_radio_sink"):
        assert place(platform, key, {"frequency": "915e6"})[1] == []
    assert not opened


def test_a_hierarchical_block_may_leave_its_parameters_open(platform):
    graph = platform.make_flow_graph()
    add(graph, "parameter", id="points", value="None")
    add(graph, "pace_soft_demapper", id="demapper", constellation="points")
    assert errors_of(graph)[0].startswith("Constellation is None")
    graph.options_block.params["generate_options"].set_value("hb")
    assert errors_of(graph) == []


def test_one_layout_needs_no_list(platform):
    block, errors = place(platform, "pace_mimo_estimator", {"layouts": "pace.layouts.wifi()"})
    assert errors == []
    assert [port.vlen for port in block.sources[:2]] == [128, 128]


def test_outside_the_editor_nothing_is_checked():
    assert pace.companion.validate()
