"""A census of the adaptive estimator over random, ordinary links.

`./run check -k census` runs hundreds of cases. One takes about a second:

    case = census.draw(1, 42, snr_db=10)
    link = census.simulate(case)  # the layout, the symbols and the true channel
    result = census.measure(case)
    assert result.block.snr_lost_db < 1 and not result.array.warnings
"""

from .cases import Faults, draw
from .scoring import measure, measure_with
from .simulation import simulate

__all__ = ["Faults", "draw", "measure", "measure_with", "simulate"]
