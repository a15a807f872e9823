"""Compare seven estimators on LTE's pilots and a fading channel, over a range of SNRs."""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

from tqdm import tqdm

from .. import checks, layouts
from ..layouts.layout import Layout
from ..receiver import files
from ..simulation.coded_link import LOST_SHARE, RECEIVERS, CodedLink
from ..simulation.comparison import LABELS, SETTLING, Scenario, scores
from ..simulation.fading_paths import PROFILES, FadingPaths
from ..simulation.impairments import IMPAIRMENTS
from ..standards.lte.timing import CARRIER_SPACING_HZ
from .options import add_plot, add_simulation, add_snrs, check_simulation
from .report import Report, decibels, table

_USUAL_DOPPLER_HZ = {"EPA": 5.0, "ETU": 300.0}
_KEY = """\
Adaptive is told only where the pilots are. With data, it is told their constellation too.
LMMSE is the ideal linear one for the pilots, and is told the channel's true statistics. The
others take one symbol at a time: linear interpolation, a window on the inverse DFT, maximum
likelihood (ML), and J. Selva's "proposed estimator" (PE)."""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--profile",
        type=str.upper,
        choices=list(PROFILES),
        default="EVA",
        help="the test channel: a pedestrian (EPA), a vehicle (EVA, the default), a city (ETU), "
        "or one of 5G's (TDL)",
    )
    parser.add_argument(
        "--doppler-hz",
        type=float,
        metavar="HZ",
        help="the largest Doppler shift (default 5 for EPA, 300 for ETU, else 70)",
    )
    parser.add_argument(
        "--fresh",
        action="store_true",
        help="give every symbol pilots and a new channel, in place of fading",
    )
    parser.add_argument(
        "--impairment",
        nargs="+",
        type=str.lower,
        choices=list(IMPAIRMENTS),
        default=[],
        metavar="NAME",
        help=f"faults that the radio adds, any of {', '.join(IMPAIRMENTS)}; the ideal "
        "estimator (LMMSE) is spared them",
    )
    parser.add_argument(
        "--n-prb",
        type=int,
        default=50,
        help="bandwidth in resource blocks of 12 carriers (default 50, for 10 MHz)",
    )
    add_snrs(parser, [0, 5, 10, 15, 20, 25, 30])
    add_simulation(parser, 2800)
    add_plot(parser, "compare.png")


def run(options: Namespace) -> Report:
    layout = layouts.lte(options.n_prb, 0)
    check_simulation(options, layout, SETTLING + 1)
    files.check_plot(options.plot)
    doppler_hz = options.doppler_hz
    if options.fresh and doppler_hz is not None:
        raise checks.refusal("--doppler-hz", doppler_hz, "leave it out, or leave out --fresh")
    if options.fresh:
        layout, doppler_hz = Layout.from_grid(layout.pilot_values[0], layout.active), 0
    elif doppler_hz is None:
        doppler_hz = _USUAL_DOPPLER_HZ.get(options.profile, 70.0)
    checks.real("--doppler-hz", doppler_hz, 0, CARRIER_SPACING_HZ / 2, "Hz")
    rate = layout.fft_len * CARRIER_SPACING_HZ
    delays, powers = PROFILES[options.profile].scaled(None)
    model = FadingPaths(delays * rate, powers, doppler_hz / rate)
    scenario = Scenario(
        layout, layout.fft_len * 9 // 128, model, options.fresh, tuple(options.impairment)
    )

    report: Report = {
        "profile": options.profile,
        "doppler_hz": None if options.fresh else doppler_hz,
        "impairments": options.impairment,
        "symbols": options.symbols,
        "snr_db": options.snr_db,
        "nmse_db": {name: [] for name in LABELS},
        "ber": {name: [] for name in LABELS},
        "plot": options.plot and str(options.plot),
    }
    with tqdm(total=len(options.snr_db) * len(LABELS), leave=False, disable=None) as progress:
        for snr_db in options.snr_db:
            for name, error, ber in scores(scenario, snr_db, options.symbols, options.seed):
                report["nmse_db"][name].append(decibels(error))
                report["ber"][name].append(ber)
                progress.update()
    link = CodedLink(scenario, options.symbols, options.seed)
    report["coded_snr_db"] = {name: link.needed_snr_db(name) for name in RECEIVERS}
    if options.plot:
        _plot(options.plot, report)
    return report


def describe(report: Report) -> str:
    snrs = [f"{snr_db:g} dB" for snr_db in report["snr_db"]]
    tables = [
        table(
            [title, *snrs],
            [
                [label, *(f"{v:{form}}" for v in report[key][name])]
                for name, label in LABELS.items()
            ],
        )
        for key, title, form in (
            ("nmse_db", "Error in dB, at SNR", ".1f"),
            ("ber", "QPSK bit error rate", ".1e"),
        )
    ]
    needed = report["coded_snr_db"]
    coded = table(
        ["16-QAM at rate 1/2", f"SNR for {LOST_SHARE:.0%} of blocks lost"],
        [
            [label, "-" if math.isnan(needed[name]) else f"{needed[name]:.2f} dB"]
            for name, label in RECEIVERS.items()
        ],
    )
    return "\n\n".join([_title(report), *tables, coded, _KEY])


def _title(report: Report) -> str:
    added = f", with {', '.join(report['impairments'])}" if report["impairments"] else ""
    if report["doppler_hz"] is None:
        return f"{report['profile']}, drawn anew for each symbol{added}"
    return f"{report['profile']} at {report['doppler_hz']:g} Hz{added}"


def _plot(path: Path, report: Report) -> None:
    with files.figure(path, 11, 4.2) as figure:
        errors, bits = figure.subplots(1, 2)
        for name, label in LABELS.items():
            style = {"adaptive": "o-", "data_aided": "s-", "lmmse": "k--"}.get(name, ".-")
            errors.plot(report["snr_db"], report["nmse_db"][name], style, label=label)
            bits.plot(report["snr_db"], [ber or float("nan") for ber in report["ber"][name]], style)
        errors.set(title=_title(report), xlabel="SNR, dB", ylabel="Channel error, dB")
        bits.set(title="QPSK, uncoded", xlabel="SNR, dB", ylabel="Bit error rate", yscale="log")
        errors.legend()
