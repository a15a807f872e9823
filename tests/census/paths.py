"""A case's paths, and how they fade and move."""

from dataclasses import dataclass

import numpy as np

from .maths import turn

RAYS = 12
ETU_DELAYS_NS = np.array([0, 50, 120, 200, 230, 500, 1600, 2300, 5000])
ETU_POWERS_DB = np.array([-1, -1, -1, 0, 0, 0, -3, -5, -7])
# A path that appears or vanishes takes so many symbols.
CHANGE_SYMBOLS = 20
# This turns a Doppler shift into the drift of its delay, which is held to so many samples.
SAMPLE_RATE_OVER_CARRIER, MOST_DRIFT = 0.02, 2


@dataclass
class Paths:
    """Each is a sum of rays, which have one delay but their own Doppler shifts."""

    delays: np.ndarray  # (paths,)
    powers: np.ndarray  # (paths,)
    drifts: np.ndarray  # (symbols, paths), to add to the delays
    shifts: np.ndarray  # (paths, rays), with the carrier offset
    rays: np.ndarray  # (symbols, paths, rays): the gains in the middle of each symbol


def make_paths(case, packet):
    """`packet` is the number of each symbol's packet."""
    random, count = case.random("paths"), case.symbols
    delays, powers, steady = _profile(case.channel, random)
    dopplers = case.doppler * np.cos(2 * np.pi * _directions(case, len(delays), steady, random))
    shifts = dopplers + case.faults.cfo

    draws = packet[-1] + 1 if case.redraws else 1
    phases = turn(case.random("fading").random((draws, len(delays), RAYS)))
    phases[:, :steady] = phases[:, :steady, :1] / RAYS**0.5
    # Packets have gaps between them, and each has a phase of its own.
    times = np.arange(count) + np.cumsum(random.integers(2, 100, count))[packet]
    rays = phases[packet % draws] / RAYS**0.5 * turn(times[:, None, None] * shifts)
    rays *= (turn(random.random(count))[packet, None] * powers**0.5)[..., None]

    strongest, drifts = np.argsort(powers)[-3:], np.zeros((count, len(delays)))
    if case.change in ("appear", "vanish") and len(delays) > 1:
        since = np.arange(count) - random.uniform(0.45, 0.7) * count
        ramp = np.clip(since / CHANGE_SYMBOLS, 0, 1)[:, None]
        rays[:, random.choice(strongest)] *= ramp if case.change == "appear" else 1 - ramp
    if case.change == "drift":
        whole = -SAMPLE_RATE_OVER_CARRIER * dopplers[strongest].mean(axis=1) * count
        whole = np.clip(whole, -MOST_DRIFT, MOST_DRIFT)
        drifts[:, strongest] = np.outer(np.arange(count) / count, whole) - np.minimum(whole, 0)
    return Paths(case.first_delay + case.delay_spread * delays, powers, drifts, shifts, rays)


def _profile(channel, random):
    """Delays from 0 to 1, powers, and how many of the first paths do not fade."""
    if channel in ("flat", "two-ray"):
        count = 1 if channel == "flat" else 2
        powers = np.array([1, 10 ** random.uniform(-1.5, 0)])
        return np.arange(count), powers[:count], count * int(random.integers(2))
    if channel == "tdl":
        return ETU_DELAYS_NS / ETU_DELAYS_NS[-1], 10 ** (ETU_POWERS_DB / 10), 0
    delays = np.sort(random.random({"rician": 10, "dense": 60, "clustered": 3}[channel]))
    if channel == "clustered":
        delays = (delays[:, None] + random.exponential(0.03, (3, 8))).ravel()
    delays = (delays - delays.min()) / np.ptp(delays)
    # They fall by 10 to 30 dB from first to last, and scatter by 3 dB.
    powers = 10 ** (-delays * random.uniform(1, 3) + random.normal(0, 0.3, len(delays)))
    if channel == "rician":
        powers[0] = powers[1:].sum() * 10 ** random.uniform(0.3, 1.3)
    return delays, powers, int(channel == "rician")


def _directions(case, count, steady, random):
    """Of each path's rays, in turns."""
    narrow = random.random((count, 1)) + random.normal(0, 0.03, (count, RAYS))
    if case.spectrum == "jakes":
        directions = (np.arange(RAYS) + random.random((count, 1))) / RAYS
    else:
        directions = narrow
    directions[:steady] = random.random((steady, 1))
    return directions
