"""The manual's examples run, its commands parse, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import pace
from gnuradio.pace import cli

from radio_air import report_of

ROOT = Path(__file__).parent.parent
PAGES = {path: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def code(text, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


@pytest.mark.parametrize(
    "page",
    [path for path, text in PAGES.items() if code(text, "python")],
    ids=lambda path: path.name,
)
def test_python_examples(page, tmp_path):
    program = code(PAGES[page], "python")
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, timeout=120)


def test_the_commands_for_your_own_waveform(radio, tmp_path, monkeypatch):
    """As they are written, but briefly and on the simulated radios."""
    text = PAGES[ROOT / "docs" / "waveforms.md"]
    monkeypatch.chdir(tmp_path)
    exec(code(text.split("`demodulate` gives")[0], "python"), {})
    commands = re.sub(r"--device \w+", f"--device {radio}", code(text, "sh"))
    commands = re.findall(r"^gr-pace (.*)", commands.replace("ion 10", "ion 0.1"), re.MULTILINE)
    measured, sent, heard = (report_of(*each.split()) for each in commands)
    assert (measured["estimates"], measured["warnings"]) == (pytest.approx(400, abs=8), [])
    assert heard["matched_symbols"] > 0.95 * sent["symbols"]
    assert (heard["bit_errors"], heard["warnings"]) == (0, [])


def test_commands_parse():
    shell = "\n".join(code(text, "sh") for text in PAGES.values())
    commands = re.findall(r"^(?:\./run )?gr-pace (.*)", shell, re.MULTILINE)
    assert len(commands) > 10
    for command in commands:
        cli._parser().parse_args(shlex.split(command, comments=True))


def test_links():
    for page, text in PAGES.items():
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / name).resolve()
            assert target.exists(), f"{page.name} links to {name}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", PAGES[target], re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w-]", "", each.replace(" ", "-")).lower() for each in titles
                ]


def test_the_reference_names_all_that_is_public():
    text = PAGES[ROOT / "docs" / "reference.md"]
    names = [*pace.__all__, *pace.layouts.__all__, *pace.channel_models.__all__, *cli._COMMANDS]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []
