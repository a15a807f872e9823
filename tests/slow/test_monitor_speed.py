"""What the channel monitor costs a flowgraph that runs as fast as it can."""

import os
import time

import numpy as np
from gnuradio import blocks, gr, pace

from flowgraphs import source
from reference import noise

LAYOUT = pace.layouts.lte(100, 0)
ITEM = gr.sizeof_gr_complex * LAYOUT.fft_len
CASES = ["nothing", "null sink", "frozen", "hidden", "shown"]


def measure(symbols, case):
    """Thousands of symbols a second, and the share of a core that the window takes."""
    from PyQt5 import QtCore

    top, estimator, user = gr.top_block(), pace.adaptive_estimator(LAYOUT), blocks.null_sink(ITEM)
    top.connect(source(symbols, repeat=True), estimator)
    sinks = [user, *[blocks.null_sink(ITEM)] * (case == "null sink")]
    if case in CASES[2:]:
        sinks.append(monitor := pace.channel_monitor(LAYOUT, 30.72e6))
        top.msg_connect(estimator, "report", monitor, "report")
        monitor.widget().setVisible(case != "hidden")
    for sink in sinks:
        for port in (0, 1):
            top.connect((estimator, port), (sink, port))

    def after(seconds):
        if case == "frozen":
            time.sleep(seconds)
        else:
            loop = QtCore.QEventLoop()
            QtCore.QTimer.singleShot(round(1000 * seconds), loop.quit)
            loop.exec()
        return np.array([estimator.nitems_written(0) / 1e3, time.thread_time(), time.monotonic()])

    top.start()
    first, last = after(0.5), after(1.5)
    top.stop()
    top.wait()
    if case in CASES[2:]:
        monitor.widget().close()
    return (last - first)[:2] / (last - first)[2]


def test_the_monitor_holds_nothing_up(random):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PyQt5 import QtWidgets

    application = QtWidgets.QApplication([])
    rows = LAYOUT.rows(280)
    data = LAYOUT.data[rows] * 1j ** random.integers(4, size=(280, LAYOUT.fft_len))
    response = 1 + 0.5 * np.exp(-2j * np.pi * LAYOUT.carriers / 100)
    symbols = (LAYOUT.pilot_values[rows] + data) * response + 0.07 * noise(random, *data.shape)
    runs = [[measure(symbols, case) for case in CASES] for _ in range(5)]
    application.processEvents()
    speeds, shares = (dict(zip(CASES, each, strict=True)) for each in np.median(runs, axis=0).T)
    for case in CASES:
        print(f"{case}: {speeds[case]:.1f} thousand symbols a second, drawing {shares[case]:.0%}")
    assert min(speeds["frozen"], speeds["hidden"]) > 0.85 * speeds["null sink"]
    assert shares["hidden"] < 0.01 < shares["shown"] < 0.15
