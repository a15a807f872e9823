"""A case's layout, and the symbols that it sends."""

import numpy as np
from gnuradio import pace

DMRS_OF_SYMBOL_STEP = {5: (2, 7, 11), 9: (2, 11), 14: (2,)}
# Data comes and goes in LTE's resource blocks.
BLOCK_SYMBOLS, BLOCK_CARRIERS = 7, 12


def make_layout(case):
    """The layout, and the number of symbols after which its pilots' positions repeat."""
    random = case.random("layout")
    if case.layout == "nr":
        dmrs = DMRS_OF_SYMBOL_STEP[case.symbol_step]
        return pace.layouts.nr_dmrs(case.n_prb, dmrs_symbols=dmrs, fft_len=case.fft_len), 14
    if case.layout == "lte":
        return pace.layouts.lte(case.n_prb, int(random.integers(504)), fft_len=case.fft_len), 7
    if case.layout in ("dvbt", "wifi"):
        return getattr(pace.layouts, case.layout)(), 4

    carriers, edge = np.arange(case.fft_len) - case.fft_len // 2, int(0.4 * case.fft_len)
    is_notched = abs(carriers - 0.4 * edge) < case.notch * edge
    active = (abs(carriers) <= edge) & (carriers != 0) & ~is_notched
    is_pilot = _pilot_cells(case, carriers + edge, random) & active
    values = is_pilot * 1j ** random.integers(4, size=is_pilot.shape) * 10 ** (case.boost_db / 20)
    if case.layout != "preamble":
        return pace.Layout.from_grid(values, active), len(values)

    used = carriers[active]
    places = np.linspace(0, used.size, 4 + case.fft_len // 128, endpoint=False)
    tracking = used[places.astype(int) + 6]
    data, words = np.setdiff1d(used, tracking), [values[0]] * int(random.integers(1, 3))
    return pace.Layout(case.fft_len, data, tracking, [1] * tracking.size, words), 1


def _pilot_cells(case, from_edge, random):
    step = case.carrier_step
    shifts = (0, step // 2) if case.layout == "scattered" else (0,)
    cells = np.zeros((len(shifts) * case.symbol_step, case.fft_len), bool)
    cells[:: case.symbol_step] = [(from_edge - shift) % step == 0 for shift in shifts]
    if case.layout == "irregular":
        steps = random.integers((step + 1) // 2, step + 1, case.fft_len)
        cells[0] = np.isin(from_edge, np.cumsum(steps) - steps[0])
    return cells


def make_data(case):
    """QAM of unit power on every cell of the resource blocks that are in use."""
    random, side = case.random("data"), round(case.qam**0.5)
    levels = 2 * random.integers(side, size=(case.symbols, case.fft_len, 2)) - side + 1
    blocks = case.symbols // BLOCK_SYMBOLS + 1, case.fft_len // BLOCK_CARRIERS + 1
    is_used = (random.random(blocks) < case.load).repeat(BLOCK_SYMBOLS, 0).repeat(BLOCK_CARRIERS, 1)
    return (
        levels @ [1, 1j] * is_used[: case.symbols, : case.fft_len] * (1.5 / (case.qam - 1)) ** 0.5
    )
