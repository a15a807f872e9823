"""Long runs: memory must stay flat, and accuracy unchanged."""

import json
import os
import subprocess
import sys
import time
from itertools import count, islice
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, pace
from gnuradio.pace.blocks.streaming import StreamingFlowgraph

import lte_cell
import reference

SAMPLES = 10**10
FRAME, FRAMES_IN_LOOP, FRAMES_PER_FAULT = 140, 20, 400
MEGABYTE = 1 << 20


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def fading_loop(layout, random):
    """Frames that fade and then repeat, with the true channel of each one's first symbol."""
    times = np.arange(FRAME * FRAMES_IN_LOOP)[:, None, None] / (FRAME * FRAMES_IN_LOOP)
    waves = reference.noise(random, 5, 7) * np.exp(2j * np.pi * np.arange(-3, 4) * times)
    truth = reference.response(layout, [0, 4.6, 11, 33.3, 77], waves.sum(axis=2) / 35**0.5)
    symbols = reference.received(layout, truth, 20, random)
    return symbols.reshape(FRAMES_IN_LOOP, FRAME, -1), truth[::FRAME]


def with_faults(frames):
    for epoch in count():
        steady = frames * np.float32(gain_in(epoch))
        for number in range(FRAMES_PER_FAULT):
            frame = steady[number % FRAMES_IN_LOOP]
            if number < 3:
                spotted = np.where(np.arange(frame.size).reshape(frame.shape) % 97, frame, np.inf)
                faults = [frame * np.nan, frame * 0, frames[0] * np.float32(1e-40), spotted, frame]
                frame = faults[epoch % 5].astype(np.complex64)
            yield frame


def gain_in(epoch):
    return (1, 1e-5, 1e3)[epoch % 3]


def test_ten_billion_samples_with_faults(random):
    layout = pace.layouts.lte(100, 7)
    frames, truth = fading_loop(layout, random)
    width, graph = layout.fft_len, StreamingFlowgraph(layout.fft_len)
    size = gr.sizeof_gr_complex * width
    adaptive, equalizer = pace.adaptive_estimator(layout), pace.equalizer(layout)
    fixed = pace.channel_estimator(pace.design(layout, 80, 20, doppler=0.002))
    ports = []
    for block in (adaptive, fixed, equalizer):
        ports.append(blocks.keep_m_in_n(size, 1, FRAME, 0))
        graph.top.connect(graph.input, block, ports[-1])
    graph.top.connect(adaptive, (equalizer, 1))
    sink = graph.collect(*ports, width=width)

    epochs = -(-SAMPLES // (FRAMES_PER_FAULT * FRAME * width))
    errors, memory, number = np.zeros((epochs, 2)), np.zeros(epochs), 0
    for _ in graph.run(islice(with_faults(frames), epochs * FRAMES_PER_FAULT)):
        for outputs in sink.take().swapaxes(0, 1):
            assert np.isfinite(outputs).all()
            epoch, place = divmod(number, FRAMES_PER_FAULT)
            if place >= FRAMES_IN_LOOP:
                misses = outputs[:2] / gain_in(epoch) - truth[number % FRAMES_IN_LOOP]
                errors[epoch] += np.sum(abs(misses) ** 2, axis=1) / np.sum(abs(truth) ** 2)
            memory[epoch], number = resident_bytes(), number + 1

    errors_db = reference.decibels(errors / (FRAMES_PER_FAULT / FRAMES_IN_LOOP - 1))
    early, late = slice(0, 15), slice(-15, None)
    print(f"\n{number * FRAME * width:.3g} samples; worst error, dB: {errors_db.max(0)}")
    for name, part in (("early", early), ("late", late)):
        print(f"{name}: {errors_db[part].mean(0)} dB, {memory[part].max() / MEGABYTE:.0f} MB")
    assert number * FRAME * width >= SAMPLES
    assert abs(errors_db[late].mean(0) - errors_db[early].mean(0)).max() < 0.2
    assert (errors_db < [-33, -25]).all()
    assert memory[late].max() < 1.15 * memory[early].max()


def test_a_recording_ten_times_as_long(tmp_path, random):
    second = np.tile(lte_cell.frames(random, 55, 6, 1, 128), 100).astype(np.complex64)
    peaks = []
    for seconds in (10, 100):
        with (tmp_path / "long.ci8").open("wb") as file:
            for _ in range(seconds):
                noisy = 25 * second + 3 * reference.noise(random, second.size)
                noisy.view(np.float32).astype(np.int8).tofile(file)
        arguments = [
            "estimate",
            tmp_path / "long.ci8",
            "--standard",
            "lte",
            "--sample-rate",
            "1.92M",
        ]
        arguments += [
            "--output",
            tmp_path / "h.npz",
            "--plot",
            tmp_path / "h.png",
            "--force",
            "--json",
        ]
        # The kernel's own count for a child would include the memory of this process.
        program = (
            "from gnuradio.pace.cli import main; import sys; main();"
            "sys.stderr.writelines(line for line in open('/proc/self/status') if 'VmHWM' in line)"
        )
        began = time.monotonic()
        done = subprocess.run(
            [sys.executable, "-c", program, *arguments], capture_output=True, check=True
        )
        peaks.append(int(done.stderr.split()[-2]) / 1024)
        print(f"\n{seconds} s of signal: {time.monotonic() - began:.1f} s, {peaks[-1]:.0f} MB")
        assert json.loads(done.stdout)["estimates"] > 13_990 * seconds
    assert peaks[1] < 1.1 * peaks[0]
