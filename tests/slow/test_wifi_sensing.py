"""Breathing in random rooms, through real frames and the receiver."""

import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import pace

import rooms
from reference import decibels, noise
from rooms import CARRIERS, HERTZ, SENDER, Scene, line_db, motion_spectrum, unsteadiness_db

ROOMS, STILL_ROOMS = 120, 40
# A line that is twice as high as any other peak.
CLEAR_DB = 3
COMMAND = """
import sys
from gnuradio.pace.cli import main
status = main()
print(open("/proc/self/status").read())
sys.exit(status)
"""


def scene_of(seed, **options):
    return Scene(np.random.default_rng([25, seed]), 1 + seed % 2, 1 + seed // 2 % 2, **options)


def spectrum_of(segments, times, channel):
    own = segments["sender"] == SENDER
    return motion_spectrum(times[own], channel[..., own, :], segments["track"][own])


def figures(scene):
    result, times = rooms.measured(scene, align=True)
    segments, active = result.segments, result.layout.active
    own = segments["sender"] == SENDER
    rows, segments, times = result.channel[..., own, :][..., active], segments[own], times[own]
    cycles, formats = CARRIERS[active] / 64, segments["format"]
    gains = 10 ** (segments["removed_gain_db"] / 20) * np.exp(1j * segments["removed_phase_rad"])
    delays = segments["removed_delay_s"] * rooms.RATE
    raw = rows * gains[:, None] * np.exp(-2j * np.pi * np.outer(delays, cycles))
    room = scene.rooms[SENDER]
    true = np.stack([room.response(t, cycles, f) for t, f in zip(times, formats, strict=True)], 1)
    spectra = {
        "raw": motion_spectrum(times, raw, formats),
        "linear fit": motion_spectrum(times, rooms.linear_fit(raw, CARRIERS[active]), formats),
        "aligned": motion_spectrum(times, rows, segments["track"]),
        "true": motion_spectrum(times, true, formats),
    }
    legacy = true[:, formats == 0]
    kept = pace.align(legacy, CARRIERS[active], shared_gain=True).channel
    return {name: line_db(power) for name, power in spectra.items()} | {
        "error_hz": abs(HERTZ[spectra["aligned"].argmax()] - rooms.BREATH_HZ),
        "kept_db": unsteadiness_db(kept) - unsteadiness_db(legacy),
        "tracks": len(set(segments["track"])),
    }


def test_breathing_in_random_rooms():
    found = [figures(scene_of(seed)) for seed in range(ROOMS)]
    found = {key: np.array([each[key] for each in found]) for key in found[0]}
    for key, values in found.items():
        shares = np.quantile(values, [0, 0.05, 0.5, 1]).round(3)
        print(f"{key}: least, 5%, median, most {shares}; {np.sum(values > CLEAR_DB)} over 3")
    assert found["aligned"].min() > CLEAR_DB
    assert np.median(found["true"] - found["aligned"]) < 1
    assert found["error_hz"].max() < 0.01
    assert np.median(found["kept_db"]) > -2
    assert set(found["tracks"]) == {2}


def test_still_rooms_have_no_line():
    peaks_db = []
    for seed in range(ROOMS, ROOMS + STILL_ROOMS):
        result, times = rooms.measured(scene_of(seed, is_breathing=False), align=True)
        power = spectrum_of(result.segments, times, result.channel)
        peaks_db.append(line_db(power, HERTZ[power.argmax()]))
    print(f"the highest peak stands out by at most {max(peaks_db):.1f} dB")
    assert max(peaks_db) < CLEAR_DB / 2


def peak_memory_mib(scene, output):
    """Every sample of the scene's whole time goes through the command's standard input."""
    arguments = "estimate - --standard wifi --datatype cf32 --sample-rate 20M --align --output"
    command = [sys.executable, "-c", COMMAND, *arguments.split(), output]
    hiss, position = noise(scene.random, 1 << 22) * np.float32(10 ** (-scene.snr_db / 20)), 0
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for start, (samples,) in scene.bursts(speed=1):
            for _ in range((start - position) // hiss.size):
                process.stdin.write(hiss.data)
            process.stdin.write(hiss[: (start - position) % hiss.size].data)
            samples = samples + 10 ** (-scene.snr_db / 20) * noise(scene.random, samples.size)
            process.stdin.write(samples.astype(np.complex64).data)
            position = start + samples.size
        printed = process.communicate()[0].decode()
    assert process.returncode == 0
    return int(re.search(r"VmHWM:\s*(\d+)", printed)[1]) >> 10


def test_half_a_minute_on_its_true_times(tmp_path):
    short = peak_memory_mib(scene_of(0, seconds=3, frames=3000), tmp_path / "short.npz")
    long = peak_memory_mib(scene_of(0, frames=30_000), tmp_path / "long.npz")
    saved = np.load(tmp_path / "long.npz")
    power = spectrum_of(saved["segments"], saved["segments"]["time_s"], saved["estimates"])
    floor_db = decibels(power.max() / np.median(power))
    print(f"{short} and {long} MiB; the line is {floor_db:.1f} dB above the floor")
    assert HERTZ[power.argmax()] == pytest.approx(rooms.BREATH_HZ, abs=0.006)
    assert line_db(power) > 10
    assert long < short + 30
