"""Sends a case's symbols through its channel and radios, one FFT window at a time."""

from dataclasses import dataclass

import numpy as np
from gnuradio import pace
from scipy import special

from .maths import to_samples, to_symbols, turn
from .paths import make_paths
from .transmitter import make_data, make_layout

# Within a window, a ray is a sum of Legendre polynomials. The first is the channel, and the rest
# are what carriers leak into each other. Three are enough for the fastest case.
LEGENDRE_TERMS = 3
# The converter's full scale, over the RMS amplitude.
HEADROOM = 4
# The references are told a drifting path's delay at so many times.
DRIFT_STEPS = 8


@dataclass
class Link:
    """The grids are `(symbols, fft_len)`. From `noise` on, it is what the references are told."""

    layout: pace.Layout
    pilots: np.ndarray
    sent: np.ndarray
    received: np.ndarray
    truth: np.ndarray  # the channel, with a mean power of about 1
    noise: np.ndarray  # on each bin: all that the channel does not explain
    cycle: int  # symbols until the pilots' positions repeat
    delays: np.ndarray  # wherever a path can be
    powers: np.ndarray  # the mean at each of those
    lateness: np.ndarray  # the delay that the clock's error adds to each symbol


def simulate(case):
    layout, cycle = make_layout(case)
    packet, place = np.divmod(np.arange(case.symbols), case.packet_len or case.symbols)
    rows = layout.rows_at(place)
    pilots = layout.pilot_values[rows]
    sent = (pilots + make_data(case) * layout.data[rows]).astype(np.complex64)

    paths, lateness = make_paths(case, packet), _lateness(case, place, pilots)
    jitter = case.jitter * case.random("packets").integers(-1, 2, case.symbols)[packet]
    samples, truth = _through_paths(case, layout, _amplified(case, sent), paths, lateness + jitter)
    scale = float(np.mean(abs(truth[:, layout.active]) ** 2)) ** -0.5
    samples, truth = _through_receiver(case, samples * scale, truth * scale)
    received = to_symbols(samples).astype(np.complex64)

    noise = _noise(case, abs(received - truth * sent) ** 2, pilots != 0)
    delays, powers = _mean_profile(paths, jitter)
    return Link(layout, pilots, sent, received, truth, noise, cycle, delays, powers, lateness)


def _lateness(case, place, pilots):
    lateness = place * case.faults.clock_ppm * 1e-6 * (case.fft_len + case.cp_len)
    if case.packet_len:
        return lateness
    # A stream's receiver moves its window by whole samples, at symbols with pilots.
    latest_pilots = np.maximum.accumulate(np.arange(case.symbols) * pilots.any(axis=1))
    return lateness - np.floor(lateness[latest_pilots])


def _amplified(case, sent):
    """By Rapp's model, and scaled back to a linear gain of 1."""
    if not case.faults.backoff:
        return sent
    samples = to_samples(sent)
    drive = abs(samples) / (case.faults.backoff * samples.std())
    aired = to_symbols(samples / (1 + drive**4) ** 0.25)
    return aired / (np.sum(aired * sent.conj()) / np.sum(abs(sent) ** 2))


def _through_paths(case, layout, aired, paths, lateness):
    """The samples in each window, and the true channel."""
    size, frequencies = case.fft_len, layout.carriers / case.fft_len
    timing = turn(-np.outer(lateness, frequencies)) * layout.active
    is_fixed = ~paths.drifts.any(axis=0)
    fixed_ramps = turn(-np.outer(paths.delays[is_fixed], frequencies))

    def ramp(path):
        drift = 0 if is_fixed[path] else paths.drifts[:, path]
        return turn(-np.outer(paths.delays[path] + drift, frequencies))

    moving_ramps = {path: ramp(path) for path in np.flatnonzero(~is_fixed)}

    def response(gains):
        moving = sum(gains[:, [path]] * each for path, each in moving_ramps.items())
        return (gains[:, is_fixed] @ fixed_ramps + moving) * timing

    gains = [_legendre_gains(case, paths, order) for order in range(LEGENDRE_TERMS)]
    truth, across = response(gains[0]), np.linspace(-1, 1, size, dtype=np.float32)
    samples = to_samples(truth * aired)
    for order in range(1, LEGENDRE_TERMS):
        shape = special.eval_legendre(order, across).astype(np.float32)
        samples += to_samples(response(gains[order]) * aired) * shape
    if case.faults.clock_ppm:
        # The timing slides within the window too.
        slide = -1j * np.pi * layout.carriers * case.faults.clock_ppm * 1e-6
        samples += to_samples(truth * aired * slide) * across

    # On a path beyond the prefix, the window's start still holds the symbol before.
    for path in np.flatnonzero(paths.delays > case.cp_len + 1):
        alone, spill = (
            gains[0][:, [path]] * ramp(path) * timing,
            int(paths.delays[path] - case.cp_len),
        )
        before = np.roll(aired, 1, axis=0) * turn(case.cp_len * frequencies)
        samples[:, :spill] += to_samples(alone * (before - aired))[:, :spill]
        truth = truth - alone * spill / size
    return samples, truth


def _legendre_gains(case, paths, order):
    """Each path's coefficient in each symbol."""
    half_angle = np.pi * paths.shifts * case.fft_len / (case.fft_len + case.cp_len)
    # Some versions of SciPy give NaN for a negative argument.
    bessel = special.spherical_jn(order, abs(half_angle)) * np.sign(half_angle) ** order
    weights = (2 * order + 1) * 1j**order * bessel
    return np.einsum("npr,pr->np", paths.rays, weights).astype(np.complex64)


def _through_receiver(case, samples, truth):
    """Adds noise and faults. The mean of a window's phase noise counts as part of the channel."""
    faults = case.faults
    parts = case.random("noise").standard_normal((*samples.shape, 2), np.float32)
    samples = samples + parts.view(np.complex64)[..., 0] * (10 ** (-case.snr_db / 10) / 2) ** 0.5
    if faults.phase_noise_deg:
        length = case.fft_len + case.cp_len
        step = faults.phase_noise_deg / 360 / length**0.5
        walk = np.cumsum(case.random("oscillator").normal(0, step, case.symbols * length))
        wander = turn(walk.reshape(case.symbols, length)[:, case.cp_len :])
        samples, truth = samples * wander, truth * wander.mean(axis=1, keepdims=True)
    samples = samples + faults.iq_image * samples.conj() + faults.dc * samples.std()
    if faults.bits:
        top = 2 ** (int(faults.bits) - 1)
        step = HEADROOM * samples.std() / top
        levels = np.clip(np.round(samples.view(samples.real.dtype) / step), -top, top)
        samples = (levels * step).view(samples.dtype)
    return samples, truth


def _noise(case, squares, is_pilot):
    """The same on every bin, except for a pilot that lies under a DC offset."""
    middle = case.fft_len // 2
    if not (case.faults.dc and is_pilot[:, middle].any()):
        return np.full(case.fft_len, squares[is_pilot].mean())
    is_middle = np.arange(case.fft_len) == middle
    return np.where(is_middle, squares[:, middle].mean(), squares[is_pilot & ~is_middle].mean())


def _mean_profile(paths, jitter):
    """Spreads each path's power over the delays that drift and jitter give it."""
    drifted = paths.delays + paths.drifts[:: len(jitter) // DRIFT_STEPS]
    places = drifted + np.unique(jitter)[:, None, None]
    delays, which = np.unique(places, return_inverse=True)
    powers = np.bincount(which.ravel(), np.broadcast_to(paths.powers, places.shape).ravel())
    return delays, powers / powers.sum()
