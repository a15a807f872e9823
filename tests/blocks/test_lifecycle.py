"""Blocks that call back into Python, while a flowgraph is changed, stopped or abandoned."""

import subprocess
import sys

import pytest

PROGRAM = """
import gc, time
from gnuradio import analog, blocks, gr, pace

def wait_for_items():
    first = sink.nitems_read(0)
    while sink.nitems_read(0) < first + 50:
        time.sleep(0.001)

layout = pace.layouts.lte(6, 0)
top, sink = gr.top_block(), blocks.null_sink(1024)
top.connect(
    analog.sig_source_c(1, analog.GR_CONST_WAVE, 0, 1),
    pace.multipath_channel(pace.channel_models.selva(4), 128, 9, 20),
    blocks.stream_to_vector(8, 128),
    pace.channel_estimator(pace.design(layout, 4, 20, doppler=0.01, lookahead=3)),
    pace.adaptive_estimator(layout),
    sink,
)
gc.collect()
top.start()
wait_for_items()
"""


@pytest.mark.parametrize(
    "ending",
    [
        "for _ in range(5): top.lock(); top.unlock(); wait_for_items()\ntop.stop(); top.wait()",
        "for _ in range(5): top.stop(); top.wait(); top.start(); wait_for_items()\n"
        "top.stop(); top.wait()",
        "top.stop()",
        "pass",
    ],
    ids=["lock", "restart", "stop without wait", "exit while running"],
)
def test_the_interpreter_ends_cleanly(ending):
    done = subprocess.run([sys.executable, "-c", PROGRAM + ending], capture_output=True, timeout=20)
    assert (done.returncode, done.stderr) == (0, b"")
