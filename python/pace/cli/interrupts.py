"""Ctrl-C, a kill, or a terminal that closes."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def on_interrupt(handle: Callable[..., object]) -> Iterator[None]:
    """Under nohup, a hang-up stays ignored."""
    wanted = [signal.SIGINT, signal.SIGTERM]
    wanted += [signal.SIGHUP] * (signal.getsignal(signal.SIGHUP) != signal.SIG_IGN)
    before = {each: signal.signal(each, handle) for each in wanted}
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


def abort(*_: object) -> None:
    """Unwinds, which removes half-written files."""
    raise KeyboardInterrupt


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """The first sets the event, so that the work can end in order. A second aborts."""
    stop = threading.Event()
    with on_interrupt(lambda *_: abort() if stop.is_set() else stop.set()):
        yield stop
