"""Layout.save and Layout.load."""

import json
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.layouts import layout_file

from damaged_layouts import assert_same, try_damage
from random_layouts import random_layout

BY_HAND = {
    "format": "gr-pace layout",
    "version": 1,
    "fft_len": 16,
    "occupied_carriers": ["-6..-1", "6..1 step -1"],
    "pilot_carriers": ["-6..6 step 4"],
    "pilot_symbols": [1, -1.5, "1j", "0.6 - 0.8i"],
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mine.json"


def test_every_layout_comes_back_the_same(path, random):
    layouts = pace.layouts
    nr = layouts.nr_dmrs(4, 2, (2, 3), 7, port=7, first_prb=3, bundle_prb=2, frequency_hz=3.5e9)
    known = [layouts.selva(), layouts.gnuradio(), layouts.wifi(), layouts.dvbt(), nr]
    known += [layouts.lte(6, 301, 1), pace.Layout(8, [7, 6, 5, 4, 3, -8], (), (), [np.ones(8)])]
    for layout in known + [random_layout(random) for _ in range(40)]:
        layout.save(str(path))
        assert_same(pace.Layout.load(path), layout)


def test_a_person_can_read_it(path):
    pace.layouts.selva().save(path)
    lines = [line.strip() for line in path.read_text().splitlines()]
    assert '["-216..216 step 16"]' in lines
    assert str([1] * 28) in lines
    assert len(lines) < 20


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_person_can_write_it(path, encoding):
    path.write_bytes(json.dumps(BY_HAND, indent="\t").replace("\n", "\r\n").encode(encoding))
    data = [*range(-6, 0), *range(6, 0, -1)]
    expected = pace.Layout(16, data, [-6, -2, 2, 6], [1, -1.5, 1j, 0.6 - 0.8j])
    assert_same(pace.Layout.load(path), expected)


def test_complex_values_are_read_as_python_reads_them(path):
    spelled = ["j", "-J", "(1+2j)", " 1e-3-2E+2j ", "+.5", "5.", "1-j", "1e+2j", "-0.1e1+1e-1j"]
    path.write_text(edited(pilot_carriers=[f"-4..{len(spelled) - 5}"], pilot_symbols=spelled))
    assert pace.Layout.load(path).pilot_symbols == (tuple(map(complex, spelled)),)


def edited(**changes):
    return json.dumps({key: each for key, each in (BY_HAND | changes).items() if each is not ...})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        (edited()[:-1] + ",\n}", "not JSON at line"),
        ("[1]", 'lacks "format"'),
        ("[" * 100_000, "nested too deeply"),
        ("[" + "[]," * 400_000, "a list of over 65536 items"),
        (edited()[:-1] + ', "fft_len": 32}', "repeats the key 'fft_len'"),
        (edited(version=2, new=1), "version is 2; this gr-pace reads 1, so upgrade"),
        (edited(version="1"), "version is '1'; give 1"),
        (edited(cp_len=4), "unknown key 'cp_len'"),
        (edited(pilot_symbols=...), "lacks the key 'pilot_symbols'"),
        (edited(fft_len=True), "fft_len is true"),
        (edited(shifted="false"), "shifted is 'false'"),
        (edited(pilot_carriers=["-6..6 step 5"]), "pilot_carriers[0][0] is '-6..6 step 5'"),
        (edited(pilot_carriers=["0..999999999"]), "from -8 to 7"),
        (edited(pilot_carriers=[[1], 2]), "pilot_carriers[1] is 2; give a list"),
        (edited(pilot_symbols=[1, 1, True, 1]), "pilot_symbols[0][2] is true"),
        (edited(pilot_symbols=[1, 1, "1 2", 1]), "pilot_symbols[0][2] is '1 2'"),
        (edited(pilot_symbols=[1, 1]), "one value for each pilot"),
        (edited(pilot_symbols=[1, 1, "\u22121j", 1]), "pilot_symbols[0][2] is '\\u22121j'"),
        (edited(pilot_symbols=[1, 1, 0, 1]), "a pilot cannot be zero"),
        (edited(pilot_carriers=[1, 2, 3, -15]), "duplicate carrier -15"),
        (edited(active=[]), "active is empty"),
        (edited(slots={"length": 14}), "slots lacks the key"),
        (edited(occupied_carriers=[[1]] * 301, pilot_carriers=[[2]] * 300), "after 90300 symbols"),
        (edited(fft_len=65536, occupied_carriers=[["0..60000"]] * 300), "16777216 cells"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(path, text, cause):
    path.write_text(text)
    with pytest.raises(ValueError, match=r"^cannot load .*mine.json: .*; .*$") as error:
        pace.Layout.load(path)
    assert cause in str(error.value)


def test_an_endless_file_is_refused():
    with pytest.raises(ValueError, match="limit of 32 MiB"):
        pace.Layout.load("/dev/zero")


def test_a_failed_save_keeps_the_old_file(path):
    path.write_text("old")
    with mock.patch.object(layout_file, "MOST_BYTES", 99), pytest.raises(ValueError, match="limit"):
        pace.layouts.selva().save(path)
    full = OSError(28, "No space left")
    with mock.patch.object(Path, "replace", side_effect=full), pytest.raises(OSError, match="mine"):
        pace.layouts.selva().save(path)
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]


def test_damage(path):
    assert min(try_damage(path, range(400))) > 20
