"""The estimators to compare with. Each gives a causal estimate, and then a two-sided one."""

import warnings

import numpy as np
from gnuradio import pace
from scipy import linalg, special

from reference import decibels

from .maths import turn

# The values in the LMMSE's window. Its time grows with their cube.
MOST_VALUES = 800
# A mode of the channel that lies so far below the noise is left out.
FAINTEST_MODE = 1e-4
# The window must be full from the first symbol that is scored.
LONGEST_WINDOW_SHARE = 0.38


def linear(case, link):
    """Linear over frequency, and then held or linear over time.

    After sync words it is their mean, turned by the tracking pilots.
    """
    carriers, words, is_pilot = link.layout.carriers, link.layout.n_sync_words, link.pilots != 0
    raw = np.divide(link.received, link.pilots, np.zeros_like(link.received), where=is_pilot)
    held, between = np.zeros_like(raw), np.zeros_like(raw)
    for frame in np.split(np.arange(case.symbols), case.frame_starts):
        rows = frame[:words] if words else frame[is_pilot[frame].any(axis=1)]
        known = np.array(
            [np.interp(carriers, carriers[is_pilot[row]], raw[row, is_pilot[row]]) for row in rows]
        )
        place = np.interp(frame, rows, np.arange(len(rows)))
        held[frame] = known[place.astype(int)]
        if words:
            mean = known.mean(axis=0)
            between[frame] = np.outer(np.exp(1j * np.angle(raw[frame] @ mean.conj())), mean)
            held[frame[words - 1 :]] = between[frame[words - 1 :]]
        else:
            part = (place % 1)[:, None]
            between[frame] = held[frame] * (1 - part) + known[np.ceil(place).astype(int)] * part
    return held, between


def told_pe(case, link):
    """`pace.design`, told the true window of delays, SNR and Doppler shift. Both are causal."""
    first, last = link.delays.min() + link.lateness.min(), link.delays.max() + link.lateness.max()
    # Fixed weights can only take these faults for Doppler. The clock's is that of the band's edge.
    faults = case.faults
    turning = faults.cfo + faults.clock_ppm * 1e-6 * case.fft_len / 2 + faults.phase_noise_deg / 360
    spread, snr_db = max(last - first, 0.01), -decibels(np.median(link.noise))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pace.SparsePilotsWarning)
        weights = pace.design(link.layout, spread, snr_db, first, doppler=case.doppler + turning)
    frames = np.split(link.received, case.frame_starts)
    estimate = np.concatenate([weights.estimate(frame) for frame in frames])
    return estimate, estimate


def told_lmmse(case, link):
    """The best linear estimates from one packet, or from a window that slides by whole cycles.

    It is told the delays, their mean powers, each bin's noise, the largest Doppler shift, the
    carrier offset, the phase noise's variance and the clock. It takes every path's spectrum for
    Jakes', and its window is limited, so it can be beaten. If even one packet or cycle has too
    many values, it gives None for both.
    """
    frequencies, hop = link.layout.carriers / case.fft_len, case.packet_len or link.cycle
    modes, clock = _modes(link, frequencies), turn(-np.outer(link.lateness, frequencies))
    views, values = _observations(link, modes, clock, hop)
    per_hop = values.shape[1]
    if per_hop > 2 * MOST_VALUES:
        return None, None
    longest = LONGEST_WINDOW_SHARE * case.symbols // hop
    hops = 1 if case.packet_len else int(np.clip(MOST_VALUES // per_hop, 3, longest))

    view = np.vstack(views * hops)
    times = np.repeat(np.arange(hops * hop), [len(each) for each in views] * hops)
    alike = _correlation(case, hops * hop)
    covariance = view @ view.conj().T * alike[times[:, None] - times] + np.eye(len(times))
    # The factor's leading corner is that of the earlier values alone, so one serves every symbol.
    lower = linalg.cholesky(covariance, lower=True)
    windows = np.array([values[at : at + hops].ravel() for at in range(len(values) - hops + 1)])
    innovations = linalg.solve_triangular(lower, windows.T, lower=True)

    def estimate(own_hop, is_causal):
        gains, solved = np.zeros((case.symbols, modes.shape[1]), complex), {}
        for time in range(own_hop * hop, (own_hop + 1) * hop):
            end = np.sum(times <= time) if is_causal else len(times)
            if end not in solved:
                corner = lower[:end, :end]
                solved[end] = linalg.solve_triangular(corner, innovations[:end], "C", lower=True)
            cross = view[:end].conj() * alike[time - times[:end], None]
            gains[time::hop][: len(windows)] = solved[end].T @ cross
        return gains @ modes.T * clock

    return estimate(hops - 1, is_causal=True), estimate(hops // 2, is_causal=False)


def _modes(link, frequencies):
    """Columns whose sum, with independent gains of unit power, is the channel."""
    ramps = np.exp(-2j * np.pi * np.outer(frequencies, link.delays)) * link.layout.active[:, None]
    axes, strengths, _ = np.linalg.svd(ramps * link.powers**0.5, full_matrices=False)
    return (axes * strengths)[:, strengths**2 > FAINTEST_MODE * np.median(link.noise)]


def _observations(link, modes, clock, hop):
    """Shrinks each symbol's pilots to no more values than there are modes, with noise of power 1.

    Gives the matrix from the modes' gains to those values for each symbol of a hop, and a row of
    values for each hop.
    """
    views, values = [], []
    for row in range(hop):
        bins = np.flatnonzero(link.pilots[row])
        sizes, deviations = abs(link.pilots[row, bins]), link.noise[bins] ** 0.5
        basis, view = np.linalg.qr(modes[bins] * (sizes / deviations)[:, None])
        cells = np.s_[row::hop, bins]
        pilots = link.received[cells] * (clock[cells] * link.pilots[cells]).conj()
        views.append(view)
        values.append(pilots / (sizes * deviations) @ basis.conj())
    return views, np.hstack(values)


def _correlation(case, longest):
    """Of a path's gain, in a table that a lag of either sign can index."""
    lags, faults = np.r_[0:longest, -longest:0], case.faults
    wander = np.radians(faults.phase_noise_deg) ** 2 * abs(lags) / 2
    turning = 2j * np.pi * faults.cfo * lags
    return special.j0(2 * np.pi * case.doppler * lags) * np.exp(turning - wander)
