"""What has been learned, as Python sees it."""

from typing import Any

import numpy as np

Report = dict[str, Any]
# What screening has found, which receivers pass on as it is.
FINDINGS = ("events", "interfered_carriers", "warnings", "warning_codes")


def with_arrays(report: Report) -> Report:
    """The kernel gives lists, and lists of numbers are more useful as arrays."""
    return {
        key: np.array(value) if key.startswith(("profile_", "antenna_", "port_")) else value
        for key, value in report.items()
    }


def with_units(report: Report, sample_rate: float | None, symbol_len: float) -> Report:
    """In seconds and hertz too, as a block's report is."""
    if sample_rate is None:
        return report
    delays, shifts = ("profile_delays", "mean_delay", "rms_delay_spread"), ("doppler", "cfo")
    symbol_rate = sample_rate / symbol_len
    return {
        **report,
        **{f"{name}_s": report[f"{name}_samples"] / sample_rate for name in delays},
        **{f"{name}_hz": report[f"{name}_cycles_per_symbol"] * symbol_rate for name in shifts},
        "drift_ppm": report["drift_samples_per_symbol"] / symbol_len * 1e6,
    }
