"""Measure speed on one core, beside other code that does the same job."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import _native
from ..benchmark import (
    adaptive,
    antennas,
    arrays,
    design_cost,
    dvbt,
    flowgraph,
    keeping_up,
    kernel,
    packet_receiver,
    packets,
    searching,
    settling,
    waveforms,
    wifi,
)
from ..benchmark.cores import cores
from ..benchmark.grids import GRIDS
from .report import Report, table


@dataclass(frozen=True)
class _Part:
    """One table: what it measures, on which cases, and how each column reads a result."""

    title: str
    measure: Callable[[Any], Report]
    cases: Mapping[str, Any]
    columns: dict[str, Callable[[Report], str]]


def _times(ratio: float | None) -> str:
    return f"{ratio:.1f}x" if ratio is not None and ratio > 0 else "-"


_PARTS = {
    "kernel": _Part(
        "Kernel",
        kernel.measure,
        GRIDS,
        {
            "Size": lambda r: f"{r['pilots']} x {r['carriers']}",
            "ns/symbol": lambda r: f"{r['ns']:.0f}",
            "ns/carrier": lambda r: f"{r['ns_per_carrier']:.2f}",
            "memcpy, ns": lambda r: f"{r['memcpy_ns']:.0f}",
            "Time over memcpy's": lambda r: _times(r["ns"] / r["memcpy_ns"]),
            "Over dense": lambda r: _times(r["speedup"]),
            "With AVX2": lambda r: _times(r["speedup_by_target"].get("AVX2")),
            "Latency, us (median/99%)": lambda r: "{:.1f}/{:.1f}".format(
                *(ns / 1e3 for ns in r["latency_ns"].values())
            ),
        },
    ),
    "flowgraph": _Part(
        "Flowgraph",
        flowgraph.measure,
        GRIDS,
        {
            "Default buffers, MS/s": lambda r: f"{r['default']['samples_per_s'] / 1e6:.0f}",
            "Over fft_vcc": lambda r: _times(r["default"]["over_fft"]),
            "1 MiB buffers, MS/s": lambda r: f"{r['large']['samples_per_s'] / 1e6:.0f}",
            "Over fft_vcc ": lambda r: _times(r["large"]["over_fft"]),
        },
    ),
    "design": _Part(
        "Design",
        design_cost.measure,
        GRIDS,
        {
            "Seconds": lambda r: f"{r['seconds']:.3f}",
            "Peak, MB": lambda r: f"{r['peak_bytes'] / 1e6:.0f}",
        },
    ),
    "adaptive": _Part(
        "Adaptive estimator",
        adaptive.measure,
        adaptive.SIGNALS | adaptive.WITH_DATA,
        {
            "Over real time, 10 s": lambda r: _times(r["real_time"]),
            "First second": lambda r: _times(r["first_second_real_time"]),
        },
    ),
    "arrays": _Part(
        "pace.estimate",
        arrays.measure,
        arrays.CASES,
        {
            "ms a grid": lambda r: f"{r['seconds'] * 1e3:.2f}",
            "Time over scipy.fft's": lambda r: _times(r["over_fft"]),
        },
    ),
    "settling": _Part(
        "The adaptive block's own time",
        settling.measure,
        {"lte": adaptive.SIGNALS["lte"]},
        {
            "Settled, ns/symbol": lambda r: f"{r['settled_ns']:.0f}",
            "Time over memcpy's": lambda r: _times(r["settled_over_memcpy"]),
            "First 100 ms over settled": lambda r: _times(r["start_over_settled"]),
        },
    ),
    "keeping_up": _Part(
        "Its CPU time over fft_vcc's",
        keeping_up.measure,
        keeping_up.CONDITIONS,
        {
            "First half second": lambda r: f"{r['start_over_fft']:.2f}x",
            "Settled": lambda r: f"{r['settled_over_fft']:.2f}x",
            "With 1 MiB buffers": lambda r: f"{r['settled_over_roomy_fft']:.2f}x",
            "Share of a core": lambda r: f"{r['settled_cpu_share']:.1%}",
            "Paced: backlog/buffer, ms": lambda r: (
                f"{r['backlog_s'] * 1e3:.1f}/{r['buffer_s'] * 1e3:.1f}"
            ),
        },
    ),
    "antennas": _Part(
        "Antennas x ports",
        antennas.measure,
        antennas.SIZES,
        {
            "A pair's CPU time over the single estimator's": lambda r: (
                f"{r['pair_over_single']:.2f}x"
            ),
            "Over real time": lambda r: f"{r['real_time']:.2f}x",
            "detect": lambda r: f"{r['detect_real_time']:.2f}x",
            "With the equalizer, on two cores": lambda r: f"{r['together_real_time']:.2f}x",
        },
    ),
    "soft_bits": _Part(
        "Soft bits",
        antennas.measure_soft_bits,
        antennas.QAMS,
        {
            "Million symbols/s": lambda r: f"{r['symbols_per_s'] / 1e6:.0f}",
            "Over NumPy": lambda r: _times(r["over_numpy"]),
        },
    ),
    "packets": _Part(
        "Packet equalizer",
        packets.measure,
        packets.PACKETS,
        {
            "us/packet": lambda r: f"{r['ns'] / 1e3:.1f}",
            "Over simpledfe": lambda r: _times(r["over_stock"]),
        },
    ),
    "ofdm_rx": _Part(
        "Packet receiver",
        packet_receiver.measure,
        packet_receiver.TRAFFIC,
        {
            "CPU ns/sample": lambda r: f"{r['ns']:.1f}",
            "Over liquid-dsp": lambda r: (
                _times(r["over_liquid"]) if r["liquid_ns"] else "not installed"
            ),
        },
    ),
    "ofdm_demod": _Part(
        "Any waveform and the estimator, on two cores",
        waveforms.measure,
        waveforms.SIGNALS,
        {
            "Over real time, 20 MS/s": lambda r: _times(r["real_time"]),
            "Symbols found": lambda r: f"{r['found_share']:.1%}",
            "Searching's share of that CPU time: noise": lambda r: (
                f"{r['noise_over_following']:.0%}"
            ),
            "Wrong pilots": lambda r: f"{r['wrong_pilots_over_following']:.0%}",
        },
    ),
    "wifi": _Part(
        "Wi-Fi receiver",
        wifi.measure,
        wifi.AIRS,
        {
            "MS/s": lambda r: f"{r['samples_per_s'] / 1e6:.0f}",
            "Over real time, 20 MHz": lambda r: _times(r["real_time"]),
        },
    ),
    "dvbt": _Part(
        "DVB-T demodulator",
        dvbt.measure,
        dvbt.BROADCASTS,
        {
            "Over real time, 8 MHz": lambda r: _times(r["real_time"]),
            "MER, dB": lambda r: f"{r['mer_db']:.1f}",
        },
    ),
    "dvbt_rx": _Part(
        "DVB-T receiver, on two cores",
        dvbt.measure_receiver,
        dvbt.WHOLE_BROADCASTS,
        {
            "Over real time, 8 MHz": lambda r: _times(r["real_time"]),
            "Packets intact": lambda r: f"{r['intact_share']:.1%}",
        },
    ),
    "searching": _Part(
        "Searching: CPU time over real time",
        searching.measure,
        searching.SEARCHERS,
        {
            "In noise": lambda r: f"{r['noise']:.2f}",
            "In bursts": lambda r: f"{r['bursts']:.2f}",
            "In another signal": lambda r: f"{r['other_signal']:.2f}",
        },
    ),
}


def add_arguments(parser: ArgumentParser) -> None:
    cases = list({case: None for part in _PARTS.values() for case in part.cases})
    parser.add_argument("--only", nargs="+", choices=list(_PARTS), help="measure only these tables")
    parser.add_argument(
        "--cases", nargs="+", choices=cases, help="measure only these rows of the tables"
    )


def run(options: Namespace) -> Report:
    jobs = [
        (name, case)
        for name in options.only or _PARTS
        for case in _PARTS[name].cases
        if not options.cases or case in options.cases
    ]
    if not jobs:
        raise ValueError(f"--cases is {options.cases}, which no chosen table has; drop --only")
    report: Report = {"processor": _processor(), "simd_target": _native.simd_targets()[0]}
    for name, case in tqdm(jobs, leave=False, disable=None):
        with cores(1):
            report.setdefault(name, {})[case] = _PARTS[name].measure(_PARTS[name].cases[case])
    return report


def describe(report: Report) -> str:
    sections = [
        f"One core of {report['processor']}, SIMD target {report['simd_target']}",
        '"2.0x" under "Over X" means twice the speed of X.',
    ]
    for name, part in _PARTS.items():
        rows = [
            [part.cases[case].label, *(column(result) for column in part.columns.values())]
            for case, result in report.get(name, {}).items()
        ]
        if rows:
            sections.append(table([part.title, *part.columns], rows))
    versions = {result["dense_numpy"] for result in report.get("kernel", {}).values()} - {None}
    if versions:
        sections.append(f"The quickest dense products were NumPy {', '.join(sorted(versions))}'s.")
    return "\n\n".join(sections)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else os.uname().machine
