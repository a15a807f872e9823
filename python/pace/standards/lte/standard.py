"""LTE on the command line."""

from ... import checks
from ...receiver.description import describe_other_cells
from ...receiver.figures import Report
from ...receiver.holdout import FIXED_WINDOW
from ...receiver.settings import Settings
from ...receiver.standard import Standard
from .cell import CELL_IDS
from .survey import LteSurvey
from .timing import USUAL_RATE


def _check(settings: Settings) -> None:
    if settings.cell is not None:
        checks.integer("--cell", settings.cell, 0, CELL_IDS - 1)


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
    options={"cell": "this cell, not the strongest", **dict.fromkeys(FIXED_WINDOW, "")},
    check=_check,
    describe=_describe,
)
