"""`help()` is readable for every public name."""

import inspect
import pydoc
import re

import pytest
from gnuradio import digital, pace

MODULES = pace, pace.layouts, pace.channel_models, pace.companion
PUBLIC = {f"{x.__name__}.{name}": getattr(x, name) for x in MODULES for name in x.__all__}
PUBLIC["the result of estimate"] = pace.estimate.__annotations__["return"]
PUBLIC["the result of demodulate"] = pace.demodulate.__annotations__["return"]
# Help indents a line of the source. A signature cannot be wrapped, and may have many arguments.
LONGEST_LINE, MOST_FOR_AN_ARGUMENT = 110, 30


@pytest.mark.parametrize("name", PUBLIC)
def test_help(name):
    text = pydoc.render_doc(PUBLIC[name], renderer=pydoc.plaintext)
    # What GNU Radio says of its own methods is not ours to word.
    ours = re.split(r"inherited from gnuradio\.(?!pace)|\nFILE\n", text)[0]
    assert not re.search(r"\barg\d|numpy\._?typing|_SupportsArray", ours)
    for line in ours.splitlines()[1:]:
        is_signature = re.fullmatch(r"[ |]*\w+\(.*\)( from \S+| class method of \S+)?", line)
        arguments = line.count("=") if is_signature else 0
        assert len(line) <= LONGEST_LINE + max(arguments - 2, 0) * MOST_FOR_AN_ARGUMENT, line


def test_an_abridged_default_keeps_its_value():
    ours, stock = (
        inspect.signature(x.ofdm_rx).parameters["pilot_symbols"] for x in (pace, digital)
    )
    assert ours.default == stock.default
    assert str(ours).endswith("=((1.0, 1.0, 1.0, -1.0), ...)")
