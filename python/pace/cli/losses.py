"""Curves of packet loss against SNR."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any

from ..receiver import files


def snr_for(target: float, snrs_db: list[float], losses: Any, count: int) -> float:
    """Where the curve, straight on a log scale, first falls through the target; else NaN."""
    for (low, before), (high, after) in pairwise(zip(snrs_db, losses, strict=True)):
        if before > target >= after:
            after = max(after, min(0.5 / count, target))
            return low + (high - low) * math.log(before / target) / math.log(before / after)
    return math.nan


def plot(path: Path, title: str, curves: dict[str, tuple[Any, Any]], count: int) -> None:
    """Each curve is its SNRs and its losses, under its label."""
    is_crowded = len(curves) > 2
    with files.figure(path, 9 if is_crowded else 7, 4.2) as figure:
        axes = figure.subplots()
        for label, (snrs_db, losses) in curves.items():
            axes.plot(snrs_db, [loss or math.nan for loss in losses], "o-", label=label)
        axes.set(title=title, xlabel="SNR, dB", ylabel="Packet loss")
        axes.set_ylim(0.5 / count, 1)
        axes.set_yscale("log")
        axes.legend(**({"loc": "upper left", "bbox_to_anchor": (1, 1)} if is_crowded else {}))
