"""Samples as text, as programs and spreadsheets write them."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from capture_files import FREQUENCY, RATE, eight_bits, pairs, read

SAMPLES = np.r_[np.zeros(5), eight_bits(400)]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lines(form, samples=SAMPLES):
    return "".join(
        form.format(n=n, t=n / RATE, us=n / 1.92, i=z.real, q=z.imag, z=z) + "\n"
        for n, z in enumerate(samples.tolist())
    )


def read_text(text, rate=RATE, encoding="utf-8", newline=None):
    Path("a.txt").write_text(text, encoding, newline=newline)
    return read("a.txt", None, rate)


TEXTS = {
    "comma": lines("{i},{q}"),
    "spaces": lines("  {i:.9e}   {q:.9e} "),
    "tab": "I\tQ\n" + lines("{i}\t{q}\t"),
    "bar": lines("{i} | {q}"),
    "decimal comma": "I;Q\n" + lines("{i};{q}").replace(".", ","),
    "decimal comma and space": lines("{i} {q}").replace(".", ","),
    "decimal comma in quotes": lines('"{i}","{q}"').replace(".", ","),
    "decimal comma in one column": lines("{i}\n{q}").replace(".", ","),
    "one column": lines("{i}\n{q}"),
    "one row": lines("{i},{q},").replace("\n", "")[:-1] + "\n",
    "one complex row": lines("{z.real}{z.imag:+}i,").replace("\n", "")[:-1],
    "title and comments": "Capture 7, roof\n\n% by Zoë\nre,im\n" + lines("{i},{q} # ok\n,"),
    "Q first": "Q,I\n" + lines("{q},{i}"),
    "index": lines("{n},{i},{q}"),
    "pandas": ",0,1\n" + lines("{n},{i},{q}"),
    "pandas without index": "0,1\n" + lines("{i},{q}"),
    "R": '"Im" "Re"\n' + lines('"{n}" {q} {i}'),
    "dates and more": "when,real,imag,abs\n" + lines("2024-05-01 12:00:00,{i},{q},1"),
    "Python": lines(" {z}"),
    "old NumPy": lines("({i}+{q}j)"),
    "MATLAB": lines("{i}{q:+}i"),
    "MATLAB's display": lines("  {i} + {q}i").replace("+ -", "- "),
    "indexed complex": "n,x\n" + lines("{n},{z}"),
    "C++": lines("({i},{q})"),
    "minus sign": lines("{i},{q}").replace("-", "\u2212"),
    "negatives in brackets": re.sub(r"-([\d.]+)", r"(\1)", lines("{i},{q}")),
    "an RTL-SDR's bytes": lines("{i:.0f},{q:.0f}", SAMPLES * 128 + 128 + 128j),
    "a column of zeros": lines("{i},{q},0"),
    "an index and zeros": lines("{n};0,0;{i};{q};0").replace(".", ","),
    "pandas with zeros": "0,1,2\n" + lines("{i},{q},0.0"),
    "errors in another column": "I,Q,ratio\n"
    + lines("{i},{q},#DIV/0!", SAMPLES[:5])
    + lines("{i},{q},1", SAMPLES[5:]),
    "errors in an unnamed column": "0,0,#N/A\n" + lines("{i},{q},0", SAMPLES[1:]),
    "comments like errors": "#I/Q\n#NOTE! 2 of 3\n########\n####,,\n#1,2\n" + lines("{i},{q}"),
    "a count": "405\n" + lines("{i},{q}"),
    "cut short": lines("{i},{q}") + "0.12",
}


@pytest.mark.parametrize("kind", TEXTS)
def test_layouts(kind):
    samples, signal = read_text(TEXTS[kind])
    assert np.array_equal(samples, SAMPLES)
    assert signal.warnings == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(encoding, newline):
    for kind in ("comma", "title and comments"):
        assert np.array_equal(read_text(TEXTS[kind], RATE, encoding, newline)[0], SAMPLES)


def test_several_blocks():
    samples = eight_bits(30_000)
    for text in (lines("{i}\n{q}", samples), lines("{i} {q} ", samples).replace("\n", "")):
        assert np.array_equal(read_text(text)[0], samples)


def test_whole_numbers_and_antennas():
    whole = SAMPLES * 128
    assert np.array_equal(read_text(lines("{i:.0f},{q:.0f}", whole))[0], whole)
    for text in ("I0,Q0,Q1,I1\n" + lines("{i},{q},{i},{q}"), lines("{z},{q}{i:+}j")):
        samples, signal = read_text(text)
        assert signal.antennas == 2
        assert np.array_equal(pairs(samples), [pairs(SAMPLES), pairs(SAMPLES)[:, ::-1]])


@pytest.mark.parametrize(
    ("text", "frequency"),
    [
        ("# sample_rate=1.92e6, fc = 796 MHz\n" + TEXTS["comma"], FREQUENCY),
        (
            "Sample Rate (Hz);1920000\nCentre frequency;796000000\n" + TEXTS["decimal comma"],
            FREQUENCY,
        ),
        ("fs,1920000\n" + TEXTS["comma"], None),
        (lines("{t:.9f},{i},{q}"), None),
        ("time,I,Q\nµs,V,V\n" + lines("{us:.2f},{i},{q}"), None),
    ],
    ids=range(5),
)
def test_the_rate_that_it_states(text, frequency):
    samples, signal = read_text(text, None)
    assert np.array_equal(samples, SAMPLES)
    assert (signal.sample_rate, signal.frequency) == (RATE, frequency)
    assert signal.warnings == []


def test_a_row_of_totals_is_no_sample():
    assert np.array_equal(read_text(TEXTS["index"] + "Total,3,4\n")[0], SAMPLES)


def test_a_line_of_words_is_skipped_with_a_warning():
    samples, signal = read_text(TEXTS["comma"] + "I,Q\n" + TEXTS["comma"])
    assert np.array_equal(samples, np.tile(SAMPLES, 2))
    assert "line 406" in signal.warnings[0].sentence


@pytest.mark.parametrize(
    "mark",
    ["#DIV/0!", "#N/A", "#NAME?", "#NV", "#¡VALOR!", '"#REF!"', "Err:502", "-1.#IND00", "n/a"],
)
def test_a_failed_formula_is_no_comment_or_title(mark):
    for separator in ",; ":
        rows = lines("{i},{q}", SAMPLES[:40]).replace(",", separator).splitlines()
        for cells, place in product([(mark, "0.5"), ("0.5", mark), (mark, mark)], (0, 20, 40)):
            text = "\n".join([*rows[:place], separator.join(cells), *rows[place:]])
            with pytest.raises(ValueError, match=f"line {place + 1} .* no sample"):
                read_text(text)


@pytest.mark.parametrize("row", ["0.5,", ",0.5", "-,0.5", "about 0.5,0.5"])
def test_a_first_row_that_may_be_a_bad_sample_is_told(row):
    samples, signal = read_text(f"{row}\n" + TEXTS["comma"])
    assert np.array_equal(samples, SAMPLES)
    assert [each.code for each in signal.warnings] == ["lines_skipped"]


BAD = {
    "line 2 .* '#N/A,#N/A'": "I,Q\n" + "#N/A,#N/A\n" * 3 + TEXTS["comma"],
    "line 1 .* '####,0.5'": "####,0.5\n" + TEXTS["comma"],
    "not 0 in line 16201": TEXTS["a column of zeros"] * 40 + "0.5,0.5,1\n",
    "3 columns": lines("{i},0,{q}"),
    "line 406 .* '0.5,'": TEXTS["comma"] + "0.5,\n" + TEXTS["comma"],
    "line 406 .* '0.5,0,5'": TEXTS["comma"] + "0.5,0,5\n" + TEXTS["comma"],
    "line 2 .* 'NA,0.5'": "I,Q\nNA,0.5\n" + TEXTS["comma"],
    "has 1 columns": "I\n" + lines("{i}"),
    "'magnitude'; give I and Q": "magnitude,phase\n" + TEXTS["comma"],
    "4 columns": TEXTS["comma"].replace(".", ","),
    "1 columns": lines("{n},{i}"),
    "thousands": lines("{i:,.0f};{q:,.0f}", SAMPLES * 8000),
    "no table": "Dear colleague,\nhere are 2 captures.\n",
    "line of over 4096": "1" * 600_000,
    "no samples in the": TEXTS["comma"] + ("#" * 999 + "\n") * 1600,
    "no sample rate": lines("{n},{i},{q}"),
}


@pytest.mark.parametrize("cause", BAD)
def test_refusals(cause):
    with pytest.raises(ValueError, match=cause):
        read_text(BAD[cause], None if "rate" in cause else RATE)
