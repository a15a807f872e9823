"""What has been learned, with its units, for people and for other blocks."""

import math
from typing import Any

import numpy as np

from .learner import Knowledge

Report = dict[str, Any]


def describe(knowledge: Knowledge, error: float) -> Report:
    """In samples and symbols. `error` is the expected one, over the channel's power."""
    paths, scale = knowledge.paths, knowledge.amplitude**2
    order = np.argsort(paths.delays)
    delays, shares = paths.delays[order], paths.powers[order] / paths.powers.sum()
    mean = float(shares @ delays)
    return {
        "symbol": int(knowledge.steady.times[-1]),
        "snr_db": -10 * math.log10(knowledge.noise_ratio),
        "channel_power": float(paths.powers.sum() * scale),
        "noise_variance": float(paths.noise * scale),
        "expected_nmse_db": 10 * math.log10(max(error, 1e-12)),
        "mean_delay_samples": mean,
        "rms_delay_spread_samples": math.sqrt(shares @ (delays - mean) ** 2),
        "profile_delays_samples": delays,
        "profile_powers": shares,
        "doppler_cycles_per_symbol": knowledge.speed.doppler if knowledge.is_coherent else 0.5,
        "cfo_cycles_per_symbol": float(knowledge.speed.offset),
        "drift_samples_per_symbol": float(knowledge.drift),
    }


def in_physical_units(report: Report, sample_rate: float, symbol_len: float) -> Report:
    """The report's delays in seconds and its frequencies in hertz."""
    symbol_rate = sample_rate / symbol_len
    return {
        "mean_delay_s": report["mean_delay_samples"] / sample_rate,
        "rms_delay_spread_s": report["rms_delay_spread_samples"] / sample_rate,
        "profile_delays_s": report["profile_delays_samples"] / sample_rate,
        "doppler_hz": report["doppler_cycles_per_symbol"] * symbol_rate,
        "cfo_hz": report["cfo_cycles_per_symbol"] * symbol_rate,
        "drift_ppm": report["drift_samples_per_symbol"] / symbol_len * 1e6,
    }
