"""Pilot-aided OFDM channel estimation for GNU Radio.

Describe the pilots with a `Layout`, turn it into `Weights` with `design`, and run them in a
`channel_estimator`. The names in `__all__` are public; submodules not listed there are not.
"""

import sys as _sys

from . import diagnosis as _diagnosis
from . import signatures as _signatures

try:
    if (_numpy := _diagnosis.check_numpy()).status == "fault":
        raise ImportError(_numpy.detail)
    from . import companion, layouts
    from .blocks.adaptive_estimator import adaptive_estimator, mimo_estimator
    from .blocks.channel_estimator import channel_estimator
    from .blocks.equalizer import equalizer
    from .blocks.mimo_equalizer import mimo_equalizer
    from .blocks.ofdm_demod import ofdm_demod
    from .blocks.ofdm_mod import ofdm_mod
    from .blocks.soft_demapper import soft_demapper
    from .detection.demapping import soft_bits
    from .filter_design.api import SparsePilotsWarning, design
    from .filter_design.bandlimited import estimate_bandlimited
    from .filter_design.weights import Weights
    from .layouts.layout import Layout
    from .learning.estimates import detect
    from .learning.offline import learn
    from .learning.whole_grid import estimate
    from .measuring.api import measure
    from .monitor.block import channel_monitor
    from .sensing.alignment import align
    from .simulation import channel_models
    from .simulation.multipath import multipath_channel
    from .standards.dvbt.demod import dvbt_demod
    from .standards.dvbt.receiver import dvbt_rx
    from .standards.gnuradio.equalizer import ofdm_equalizer
    from .standards.gnuradio.receiver import ofdm_rx
    from .standards.gnuradio.transmitter import ofdm_tx
    from .standards.lte.demod import lte_demod
    from .standards.nr.block import nr_rx
    from .standards.wifi.receiver import wifi_rx
    from .standards.wifi.transmitter import wifi_tx
    from .waveforms.demodulation import demodulate
    from .waveforms.modulation import modulate
except ImportError as error:
    raise ImportError(f"gnuradio.pace cannot load: {_diagnosis.explain(error)}") from error

__version__ = _diagnosis.BUILD["version"]

__all__ = [
    "Layout",
    "SparsePilotsWarning",
    "Weights",
    "adaptive_estimator",
    "align",
    "channel_estimator",
    "channel_models",
    "channel_monitor",
    "companion",
    "demodulate",
    "design",
    "detect",
    "dvbt_demod",
    "dvbt_rx",
    "equalizer",
    "estimate",
    "estimate_bandlimited",
    "layouts",
    "learn",
    "lte_demod",
    "measure",
    "mimo_equalizer",
    "mimo_estimator",
    "modulate",
    "multipath_channel",
    "nr_rx",
    "ofdm_demod",
    "ofdm_equalizer",
    "ofdm_mod",
    "ofdm_rx",
    "ofdm_tx",
    "soft_bits",
    "soft_demapper",
    "wifi_rx",
    "wifi_tx",
]

_signatures.abridge(_sys.modules[__name__])
