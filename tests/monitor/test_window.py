"""The monitor's widget, in a process of its own, as Qt aborts on a mistake."""

import subprocess
import sys

WITH_AND_WITHOUT_QT = """
import sys, threading, time
import numpy as np, pmt
from gnuradio import gr, pace, pdu

def refusal(kind):
    try:
        monitor.widget()
    except kind as error:
        return str(error)

assert not [name for name in sys.modules if "qt" in name.lower()]
monitor, sys.modules["PyQt5"] = pace.channel_monitor(64), None
assert "install python3-pyqt5" in refusal(ImportError)
del sys.modules["PyQt5"]
assert "needs a QApplication" in refusal(RuntimeError)
from PyQt5 import QtWidgets, sip
application, said = QtWidgets.QApplication(["", "-platform", "offscreen"]), []
thread = threading.Thread(target=lambda: said.append(refusal(RuntimeError)))
thread.start(), thread.join()
assert "thread" in said[0]

window = monitor.widget()
assert sip.wrapinstance(monitor.qwidget(), QtWidgets.QWidget) is window
top = gr.top_block()
top.msg_connect(pdu.pdu_set(pmt.intern("key"), pmt.PMT_T), "pdus", monitor, "report")
top.start(), window.show()
ODD = [[], [1], [0] * 64, [np.nan] * 64, [1, 0] * 32, [3e38] * 64, [1e-44] * 64, [1, np.inf, 2]]
for values in ODD:
    drawn, message = window._drawn, pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(len(values), values))
    for port in "channel", "points":
        monitor._post(pmt.intern(port), message)
    while any(new is old for new, old in zip(window._drawn, drawn)):
        window._refresh(), application.processEvents()
        assert "cannot show" not in window._status.text(), (values, window._status.text())
top.stop(), top.wait()
"""


def test_the_window_needs_qt_and_takes_any_values():
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", WITH_AND_WITHOUT_QT],
        capture_output=True,
        text=True,
        timeout=40,
    )
    assert done.returncode == 0, done.stderr
