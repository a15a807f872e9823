"""5G NR's demodulation reference signal for the PDSCH (3GPP TS 38.211, 7.4.1.1)."""

import math
from collections.abc import Sequence

import numpy as np

from .. import checks
from ..checks import Array
from .carriers import MAX_FFT_LEN
from .layout import Layout, check_size, with_active
from .sequences import gold_qpsk
from .slots import Slots

_SYMBOLS_PER_SLOT = 14
_MOST_OF_FFT_USED = 0.85
_LAST_PRB, _WIDEST_PRB = 2473, 275
# The standard's boosts are quoted to one or two decimals.
_BOOST_ROUNDING_DB = 0.1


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
    first_slot: int = 0,
    carrier_prb: int | None = None,
    reference_prb: int = 0,
    boost_db: float = 0,
    cdm_groups_without_data: int | None = None,
) -> Layout:
    """A 10 ms frame of one PDSCH layer. By default it is centred on DC, with pilots of magnitude 1.

    Args:
        n_prb: resource blocks, 1 to 273.
        config_type: 1 has a pilot on every other carrier, 2 a pair on every sixth.
        dmrs_symbols: the symbols of each slot, 0 to 13, that carry pilots. Pairs of neighbours,
            such as (2, 3, 10, 11), are double-symbol DM-RS.
        n_id: scrambling identity, 0 to 65535; the cell's identity unless configured.
        n_scid: scrambling selector, 0 or 1.
        port: antenna port less 1000: 0 to 3 for type 1, 0 to 5 for type 2. Double symbols
            allow twice as many.
        scs_khz: carrier spacing: 15, 30, 60 or 120.
        first_prb: the first block's number, counted from the carrier's lowest.
        fft_len: by default the smallest power of two, from 128, of which the carrier, or else
            the allocation, uses at most 85%.
        bundle_prb: declares a new precoder for each slot and each bundle of so many blocks,
            counted from `reference_prb`. The standard has 2 and 4; `n_prb` or more is all.
        frequency_hz: the transmitter's carrier frequency, if the symbols still have the phase
            term of 5.4. The estimate then has it too.
        first_slot: the number, within its frame, of the slot that the symbols begin with.
        carrier_prb: the carrier's width in blocks. The carrier is then centred on DC, and the
            allocation lies in it from `first_prb`.
        reference_prb: the block at which the pilots' sequence starts, numbered as `first_prb` is.
            It is point A, which may lie below 0, but for SIB1 the lowest block of CORESET 0.
        boost_db: the pilots' power over the data's.
        cdm_groups_without_data: how many of the pilots' 2 or 3 combs carry no data in
            `dmrs_symbols`. By default 2 for a boost of 3 dB and 3 for 4.77 dB (TS 38.214, table
            4.1-1). With any other boost, every cell that has no pilot has data.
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
    first_prb = checks.integer("first_prb", first_prb, 0, _LAST_PRB)
    skipped_prb = first_prb - checks.integer(
        "reference_prb", reference_prb, first_prb - _LAST_PRB, first_prb
    )
    width_prb, lowest = _placement(n_prb, first_prb, carrier_prb)
    if fft_len is None:
        fft_len = max(128, 1 << math.ceil(math.log2(12 * width_prb / _MOST_OF_FFT_USED)))
    fft_len = checks.integer("fft_len", fft_len, 12 * width_prb, MAX_FFT_LEN)
    n_symbols = _SYMBOLS_PER_SLOT * 10 * int(scs_khz) // 15
    check_size(n_symbols, fft_len)
    first_slot = checks.integer("first_slot", first_slot, 0, n_symbols // _SYMBOLS_PER_SLOT - 1)
    in_frame = np.roll(np.arange(n_symbols), -_SYMBOLS_PER_SLOT * first_slot)
    boost_db = checks.real("boost_db", boost_db, -20, 20, "dB")
    group = port % single_ports // 2
    empty_groups = _empty_groups(cdm_groups_without_data, boost_db, group, config_type)
    bundle_blocks = 0 if bundle_prb is None else checks.integer("bundle_prb", bundle_prb, 1, 275)
    if bundle_blocks >= n_prb:
        bundle_blocks = skipped_prb + n_prb
    cycles: tuple[float, ...] = ()
    if frequency_hz is not None:
        frequency_hz = checks.real("frequency_hz", frequency_hz, 0, 1e12, "Hz")
        cycles = tuple(_phase_term(frequency_hz, int(scs_khz))[in_frame].tolist())

    groups = np.arange(12 * n_prb) % 2 if config_type == 1 else np.arange(12 * n_prb) // 2 % 3
    per_prb = 6 if config_type == 1 else 4
    rows = np.flatnonzero(np.isin(in_frame % _SYMBOLS_PER_SLOT, in_slot))
    seeds = (((in_frame[rows] + 1) * (2 * n_id + 1) << 17) + 2 * n_id + n_scid) % (1 << 31)
    sequences = gold_qpsk(seeds, per_prb * (skipped_prb + n_prb))[:, per_prb * skipped_prb :]
    cover = np.resize([1, (-1) ** port], per_prb * n_prb)

    carriers = lowest + np.arange(12 * n_prb)
    grid = np.zeros((n_symbols, carriers.size), np.complex64)
    grid[np.ix_(rows, groups == group)] = sequences * cover * 10 ** (boost_db / 20)
    if port >= single_ports:
        grid *= np.resize(signs, n_symbols)[:, None]
    is_data = grid == 0
    is_data[np.ix_(rows, groups < empty_groups)] = False
    layout = Layout(
        fft_len,
        [carriers[row] for row in is_data],
        [carriers[row != 0] for row in grid],
        [row[row != 0] for row in grid],
    )
    origin, partner_delay = lowest - 12 * skipped_prb, fft_len * config_type / 4
    layout._slots = Slots(_SYMBOLS_PER_SLOT, origin, bundle_blocks, cycles, partner_delay, signs)
    return with_active(layout, np.isin(layout.carriers, carriers))


def _placement(n_prb: int, first_prb: int, carrier_prb: int | None) -> tuple[int, int]:
    """The blocks that are centred on DC, and the allocation's lowest carrier."""
    if carrier_prb is None:
        return n_prb, -6 * n_prb
    width_prb = checks.integer("carrier_prb", carrier_prb, 1, _WIDEST_PRB)
    if width_prb < first_prb + n_prb:
        raise checks.refusal(
            "carrier_prb", carrier_prb, f"give at least first_prb + n_prb, {first_prb + n_prb}"
        )
    return width_prb, 12 * first_prb - 6 * width_prb


def _empty_groups(given: int | None, boost_db: float, own_group: int, config_type: int) -> int:
    """How many CDM groups, from the first, carry no data."""
    if given is not None:
        return checks.integer("cdm_groups_without_data", given, own_group + 1, config_type + 1)
    # The pilots get the power of the cells that are left empty.
    count = max(round(10 ** (boost_db / 10)), 1)
    is_standard = abs(boost_db - 10 * math.log10(count)) < _BOOST_ROUNDING_DB
    return count if is_standard and max(own_group, 1) < count <= config_type + 1 else 0


def _signs_over_time(in_slot: list[int]) -> tuple[int, ...]:
    """The cover code of the upper ports on a slot's symbols; empty unless those come in pairs."""
    symbols = sorted(set(in_slot))
    firsts, seconds = symbols[::2], symbols[1::2]
    if [first + 1 for first in firsts] != seconds or any(at + 1 in firsts for at in seconds):
        return ()
    return tuple(-1 if symbol in seconds else 1 for symbol in range(_SYMBOLS_PER_SLOT))


def _phase_term(frequency_hz: float, scs_khz: int) -> Array:
    """Each symbol of a frame in cycles: -f0 times the end of its prefix in the subframe (5.4)."""
    ratio = scs_khz // 15
    symbols = np.arange(_SYMBOLS_PER_SLOT * ratio)
    # In samples at 30.72 MS/s. Each half of a subframe opens with a longer prefix.
    ends = (symbols * (2048 + 144) + 144) / ratio + 16 * (1 + symbols // (7 * ratio))
    return np.tile(-frequency_hz * ends / 30.72e6 % 1, 10)
