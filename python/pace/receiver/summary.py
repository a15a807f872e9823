"""Runs a survey to its end, and saves, draws and summarises what it finds."""

import math
from collections.abc import Callable
from contextlib import nullcontext

import numpy as np

from ..diagnostics import as_fields
from ..recordings.saving import SUFFIXES, saved_paths, saving
from . import files
from .channel_plot import ChannelPlot
from .figures import Report, megahertz
from .lost_samples import NothingReceived
from .results import Batch, Survey
from .settings import Settings

# Few oscillators are this far off, so it is worth a line of its own.
_OFF_CENTRE_HZ = 100e3


def summarise(
    survey: Survey,
    settings: Settings,
    row_name: str,
    headline: str,
    on_batch: Callable[[Batch], object],
) -> Report:
    """`row_name` and `headline` are as a `Standard` has them."""
    plot, rows = ChannelPlot(survey, row_name), 0
    links = survey.antennas, survey.ports
    facts = survey.layout, survey.sample_rate, survey.row_rate, survey.frequency, *links
    # Only now is it known how many files there will be.
    for path in saved_paths(settings.output, *links) if settings.output else ():
        files.check_output("--output", path, SUFFIXES, settings.force)
    with saving(settings.output, *facts) if settings.output else nullcontext() as output:
        for batch in survey.batches():
            rows += len(batch.estimates)
            if output:
                output.add(batch.links(), batch.segments)
            if settings.plot:
                plot.add(batch)
            on_batch(batch)
        if rows == 0:
            raise NothingReceived(
                f"no {row_name} arrived; check frequency, rate, modulation and gain at both ends"
            )
        report = _report(survey, rows, settings)
        if settings.plot:
            plot.save(settings.plot, *_plot_labels(headline, report))
    return report


def _plot_labels(headline: str, report: Report) -> tuple[str, int]:
    """The title, and the antenna to draw: the one with the best SNR."""
    snrs = np.nan_to_num(report.get("antenna_snr_db", [0]), nan=-math.inf)
    antenna, facts = int(snrs.argmax()), []
    if report["frequency_hz"]:
        facts.append(f"captured at {captured_at(report)}")
    if is_off_centre(report):
        facts.append(f"offset {report['cfo_hz'] / 1e6:+.3f} MHz")
    facts += [f"antenna {antenna}"] * (report["antennas"] > 1) + ["port 0"] * (
        report.get("ports", 1) > 1
    )
    if math.isfinite(snr_db := snrs[antenna] if len(snrs) > 1 else report.get("snr_db", math.nan)):
        facts.append(f"SNR {snr_db:.1f} dB")
    line = ", ".join(facts)
    return f"{headline.format(**report)}\n{line[:1].upper()}{line[1:]}".strip(), antenna


def _report(survey: Survey, rows: int, settings: Settings) -> Report:
    return {
        **as_fields([]),
        "frequency_hz": survey.frequency,
        "antennas": survey.antennas,
        **survey.report(),
        "estimates": rows,
        "fft_len": survey.layout.fft_len,
        "carriers": np.count_nonzero(survey.layout.active),
        "output": settings.output and str(settings.output),
        "plot": settings.plot and str(settings.plot),
    }


def captured_at(report: Report) -> str:
    hertz = report.get("frequencies_hz") or [report["frequency_hz"]]
    if len(hertz) > 2:
        return f"{len(hertz)} frequencies from {megahertz(min(hertz))} to {megahertz(max(hertz))}"
    return " and ".join(map(megahertz, hertz))


def is_off_centre(report: Report) -> bool:
    return (
        abs(report.get("cfo_hz", 0)) > _OFF_CENTRE_HZ and len(report.get("frequencies_hz", ())) < 2
    )
