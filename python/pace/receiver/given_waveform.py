"""The waveform that --layout, --cp-len and --frame-len describe."""

import re
from pathlib import Path

from .. import layouts
from ..layouts.layout import Layout
from ..waveforms.waveform import Waveform
from .settings import Settings

# Those that need no argument. A file of such a name is given as ./selva.
BUILT_IN = {
    each.__name__: each for each in (layouts.selva, layouts.gnuradio, layouts.wifi, layouts.dvbt)
}


def read_waveform(settings: Settings) -> Waveform:
    ports = [each if isinstance(each, Layout) else _named(each) for each in settings.layout or ()]
    if settings.cp_len is None:
        raise ValueError("--cp-len is missing; give the samples in the prefix, as in --cp-len 32")
    try:
        return Waveform.of(ports, settings.cp_len, settings.frame_len or 0)
    except ValueError as error:
        raise ValueError(as_flags(str(error))) from None


def _named(name: str) -> Layout:
    if name.lower() in BUILT_IN:
        return BUILT_IN[name.lower()]()
    if not (name and Path(name).exists()):
        raise ValueError(
            f"--layout is {name!r}, and there is no such file; give one that Layout.save wrote, "
            f"or one of {', '.join(BUILT_IN)}"
        )
    return Layout.load(name)


def as_flags(message: str) -> str:
    """The synchroniser's sentences name its own arguments."""
    message = re.sub(r"^layout\b", "--layout", message)
    return re.sub(r"\b(cp(?=_len)|frame(?=_len)|max(?=_cfo))_", r"--\1-", message)
