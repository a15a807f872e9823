"""LTE on the command line."""

from functools import partial

from ...receiver.description import describe_other_cells
from ...receiver.figures import Report
from ...receiver.holdout import FIXED_WINDOW
from ...receiver.standard import CELL, Option, Standard, check_cell
from .cell import CELL_IDS
from .survey import LteSurvey
from .timing import USUAL_RATE

# Six resource blocks, and 200 kHz either way for a radio's error or a rough frequency.
_OCCUPIED = 0.78


def _describe(report: Report) -> list[str]:
    lines = ["It has the extended cyclic prefix"] * (report["prefix"] == "extended")
    if mib := report["mib"]:
        lines.append(
            "MIB, with a good CRC: {n_prb} PRB, ports {ports}, frame {frame_number}".format(**mib)
        )
    return lines + describe_other_cells(report, "{duplex} cell {cell_id}")


LTE = Standard(
    "lte",
    "symbol",
    "LTE {duplex} cell {cell_id}, {n_prb} PRB usable",
    LteSurvey,
    lambda _: USUAL_RATE,
    options={"cell": CELL, **dict.fromkeys(FIXED_WINDOW, Option())},
    check=partial(check_cell, CELL_IDS),
    occupied=lambda _: _OCCUPIED,
    describe=_describe,
)
