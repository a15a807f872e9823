"""5G NR's demodulation reference signal for the PDSCH (3GPP TS 38.211, 7.4.1.1)."""

import math
from collections.abc import Sequence

import numpy as np

from .. import checks
from .carriers import MAX_FFT_LEN
from .layout import Layout, check_size
from .sequences import gold_qpsk
from .slots import Slots

_SYMBOLS_PER_SLOT = 14
_MOST_OF_FFT_USED = 0.85


def nr_dmrs(
    n_prb: int,
    config_type: int = 1,
    dmrs_symbols: Sequence[int] = (2,),
    n_id: int = 0,
    *,
    n_scid: int = 0,
    port: int = 0,
    scs_khz: int = 30,
    first_prb: int = 0,
    fft_len: int | None = None,
    bundle_prb: int | None = None,
    frequency_hz: float | None = None,
) -> Layout:
    """A 10 ms frame of one PDSCH layer, from slot 0, with pilots of magnitude 1.

    Args:
        n_prb: resource blocks, 1 to 273, centred on DC.
        config_type: 1 has a pilot on every other carrier, 2 a pair on every sixth.
        dmrs_symbols: the symbols of each slot, 0 to 13, that carry pilots. Pairs of neighbours,
            such as (2, 3, 10, 11), are double-symbol DM-RS.
        n_id: scrambling identity, 0 to 65535; the cell's identity unless configured.
        n_scid: scrambling selector, 0 or 1.
        port: antenna port less 1000: 0 to 3 for type 1, 0 to 5 for type 2. Double symbols
            allow twice as many.
        scs_khz: carrier spacing: 15, 30, 60 or 120.
        first_prb: the first block's number, counted from point A.
        fft_len: by default the smallest power of two, from 128, that is at most 85% used.
        bundle_prb: declares a new precoder for each slot and each bundle of so many blocks,
            counted from point A. The standard has 2 and 4; `n_prb` or more is the whole band.
        frequency_hz: the transmitter's carrier frequency, if the symbols still have the phase
            term of 5.4. The estimate then has it too.
    """
    n_prb = checks.integer("n_prb", n_prb, 1, 273)
    config_type = checks.integer("config_type", config_type, 1, 2)
    in_slot = [
        checks.integer("dmrs_symbols", symbol, 0, _SYMBOLS_PER_SLOT - 1)
        for symbol in checks.numeric_array("dmrs_symbols", dmrs_symbols).ravel()
    ]
    if not in_slot:
        raise checks.refusal("dmrs_symbols", dmrs_symbols, "name at least one, such as (2,)")
    n_id = checks.integer("n_id", n_id, 0, 65535)
    n_scid = checks.integer("n_scid", n_scid, 0, 1)
    single_ports, signs = 2 * config_type + 2, _signs_over_time(in_slot)
    port = checks.integer("port", port, 0, 2 * single_ports - 1)
    if port >= single_ports and not signs:
        raise checks.refusal(
            "port", port, f"give 0 to {single_ports - 1}, or dmrs_symbols in pairs such as (2, 3)"
        )
    if scs_khz not in (15, 30, 60, 120):
        raise checks.refusal("scs_khz", scs_khz, "choose from 15, 30, 60, 120")
    first_prb = checks.integer("first_prb", first_prb, 0, 2473)
    if fft_len is None:
        fft_len = max(128, 1 << math.ceil(math.log2(12 * n_prb / _MOST_OF_FFT_USED)))
    fft_len = checks.integer("fft_len", fft_len, 12 * n_prb, MAX_FFT_LEN)
    n_symbols = _SYMBOLS_PER_SLOT * 10 * int(scs_khz) // 15
    check_size(n_symbols, fft_len)
    bundle_blocks = 0 if bundle_prb is None else checks.integer("bundle_prb", bundle_prb, 1, 275)
    if bundle_blocks >= n_prb:
        bundle_blocks = first_prb + n_prb
    cycles: tuple[float, ...] = ()
    if frequency_hz is not None:
        cycles = _phase_term(checks.real("frequency_hz", frequency_hz, 0, 1e12, "Hz"), int(scs_khz))

    per_prb = 6 if config_type == 1 else 4
    pair, second = np.divmod(np.arange(per_prb * n_prb), 2)
    group = port % single_ports // 2
    subcarriers = (
        4 * pair + 2 * second + group if config_type == 1 else 6 * pair + second + 2 * group
    )
    symbols = np.flatnonzero(np.isin(np.arange(n_symbols) % _SYMBOLS_PER_SLOT, in_slot))
    seeds = (((symbols + 1) * (2 * n_id + 1) << 17) + 2 * n_id + n_scid) % (1 << 31)
    sequences = gold_qpsk(seeds, per_prb * (first_prb + n_prb))[:, per_prb * first_prb :]

    bins = np.arange(12 * n_prb) - 6 * n_prb + fft_len // 2
    grid = np.zeros((n_symbols, fft_len), np.complex64)
    grid[np.ix_(symbols, bins[subcarriers])] = sequences * (-1) ** (second * port)
    if port >= single_ports:
        grid *= np.resize(signs, n_symbols)[:, None]
    layout = Layout.from_grid(grid, np.isin(np.arange(fft_len), bins))
    origin, partner_delay = -6 * n_prb - 12 * first_prb, fft_len * config_type / 4
    layout._slots = Slots(_SYMBOLS_PER_SLOT, origin, bundle_blocks, cycles, partner_delay, signs)
    return layout


def _signs_over_time(in_slot: list[int]) -> tuple[int, ...]:
    """The cover code of the upper ports on a slot's symbols; empty unless those come in pairs."""
    symbols = sorted(set(in_slot))
    firsts, seconds = symbols[::2], symbols[1::2]
    if [first + 1 for first in firsts] != seconds or any(at + 1 in firsts for at in seconds):
        return ()
    return tuple(-1 if symbol in seconds else 1 for symbol in range(_SYMBOLS_PER_SLOT))


def _phase_term(frequency_hz: float, scs_khz: int) -> tuple[float, ...]:
    """Each symbol of a frame in cycles: -f0 times the end of its prefix in the subframe (5.4)."""
    ratio = scs_khz // 15
    symbols = np.arange(_SYMBOLS_PER_SLOT * ratio)
    # In samples at 30.72 MS/s. Each half of a subframe opens with a longer prefix.
    ends = (symbols * (2048 + 144) + 144) / ratio + 16 * (1 + symbols // (7 * ratio))
    return tuple((-frequency_hz * ends / 30.72e6 % 1).tolist()) * 10
