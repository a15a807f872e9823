"""DVB-T's pilots (ETSI EN 300 744, 4.5 and 4.6)."""

import numpy as np

from .. import checks
from ..checks import Array
from .layout import Layout, with_active
from .sequences import shift_register

FFT_LEN_OF_MODE = {"2k": 2048, "8k": 8192}
_BOOST = 4 / 3
# The tables of 8k are those of 2k, four times over.
_TABLE_PERIOD = 1704
# fmt: off
_CONTINUAL = (
    0, 48, 54, 87, 141, 156, 192, 201, 255, 279, 282, 333, 432, 450, 483, 525, 531, 618, 636, 714,
    759, 765, 780, 804, 873, 888, 918, 939, 942, 969, 984, 1050, 1101, 1107, 1110, 1137, 1140,
    1146, 1206, 1269, 1323, 1377, 1491, 1683,
)
_TPS = (34, 50, 209, 346, 413, 569, 595, 688, 790, 901, 1073, 1219, 1262, 1286, 1469, 1594, 1687)
# fmt: on


def _from_table(table: tuple[int, ...], fft_len: int) -> Array:
    """A mask over the standard's carrier numbers, which start at 0."""
    return np.isin(np.arange(_TABLE_PERIOD * fft_len // 2048 + 1) % _TABLE_PERIOD, table)


def dvbt(mode: str = "2k") -> Layout:
    """DVB-T in mode "2k" or "8k": continual pilots, and four symbols of scattered ones.

    The pattern starts at symbol 0 of a frame. TPS carriers are estimated, but are not data.
    """
    fft_len = FFT_LEN_OF_MODE[checks.choice("mode", mode, FFT_LEN_OF_MODE)]
    continual, tps = _from_table(_CONTINUAL, fft_len), _from_table(_TPS, fft_len)
    index = np.arange(continual.size)
    carriers = index - index.size // 2
    values = _BOOST * (1 - 2.0 * shift_register(np.ones(11), (9, 11), index.size))
    is_pilot = [continual | (index % 12 == 3 * symbol) for symbol in range(4)]
    layout = Layout(
        fft_len,
        [carriers[~row & ~tps] for row in is_pilot],
        [carriers[row] for row in is_pilot],
        [values[row] for row in is_pilot],
    )
    return with_active(layout, np.isin(layout.carriers, carriers))
