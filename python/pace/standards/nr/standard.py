"""NR on the command line."""

from functools import partial

from ...receiver.description import describe_other_cells
from ...receiver.figures import Report
from ...receiver.standard import CELL, Standard, check_cell
from .structure import CELL_IDS
from .survey import NrSurvey

# It holds a block of either spacing, with room for a radio's filter.
_USUAL_RATE = 10e6
# The wider block, and 400 kHz either way.
_OCCUPIED = 0.8


def _describe(report: Report) -> list[str]:
    mib, period_ms = report["mib"], 1e3 * report["period_s"]
    return [
        f"Its carriers are {report['spacing_hz'] / 1e3:g} kHz apart"
        + f", and its blocks come every {period_ms:g} ms" * (period_ms > 0),
        "MIB, with a good CRC: frame {frame_number}, k_SSB {k_ssb}, CORESET#0 index "
        "{coreset_zero}, search space index {search_space_zero}".format(**mib)
        + ", barred" * mib["cell_barred"],
        *(
            "  Beam {index}: {power_dbfs:.1f} dBFS, SNR {snr_db:.1f} dB, blocks {count}".format(
                **each
            )
            for each in report["beams"]
        ),
        *describe_other_cells(report, "cell {cell_id}"),
    ]


NR = Standard(
    "nr",
    "block",
    "5G NR cell {cell_id}",
    NrSurvey,
    lambda _: _USUAL_RATE,
    options={"cell": CELL},
    check=partial(check_cell, CELL_IDS),
    occupied=lambda _: _OCCUPIED,
    describe=_describe,
)
