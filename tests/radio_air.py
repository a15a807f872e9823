"""Signals on the air of the simulated radios, and gr-pace run on them in this process."""

import json
import sys
from contextlib import redirect_stderr
from fractions import Fraction
from io import StringIO
from unittest import mock

import numpy as np
from gnuradio.pace.cli import StandardOutput, main
from scipy import fft, signal

from reference import noise

TRANSMITTERS = ("hackrf", "lime", "pluto", "bladerf")
RECEIVERS = (*TRANSMITTERS, "airspy", "sdrplay", "rtlsdr")


class Bench:
    """One of tests/radios/radio_models.h, with its files in a folder."""

    def __init__(self, name, folder):
        self.air, self._log = folder / "air.cf32", folder / "settings.txt"
        self.device = f"{name},air={self.air},log={self._log}"

    def run(self, command, *arguments):
        """The command's report."""
        return report_of(command, "--device", self.device, "--frequency", "915M", *arguments)

    def history(self, setting):
        """Every value that the driver was given."""
        lines = map(str.split, self._log.read_text().splitlines())
        return [float(value) for name, value in lines if name == setting]

    def play(self, samples, sample_rate):
        samples.astype(np.complex64).tofile(self.air)
        self.device += f",air_rate={sample_rate}"

    def sent(self, sample_rate):
        """What has left the antenna."""
        samples = np.fromfile(self.air, np.complex64)
        assert self.history("peak")[-1] <= 1
        end = np.flatnonzero(samples)[-1] + 5000
        return at_rate(samples[:end], self.history("rate")[-1], sample_rate)


class Refusal(Exception):
    """With the command's last line."""


def report_of(*arguments):
    with (
        mock.patch.object(StandardOutput, "print_result") as printed,
        redirect_stderr(errors := StringIO()),
    ):
        status = main([*map(str, arguments), "--json"])
    sys.stderr.write(errors.getvalue())
    if status:
        raise Refusal(errors.getvalue().splitlines()[-1])
    return json.loads(printed.call_args.args[0])


def at_rate(samples, old_rate, new_rate):
    up, down = Fraction(new_rate / old_rate).limit_denominator(1000).as_integer_ratio()
    return signal.resample_poly(samples, up, down).astype(np.complex64)


def neighbour(random, size, centre, width):
    """Another channel of unit power. Frequencies are in cycles for each sample."""
    samples = fft.ifft(noise(random, size) * (abs(fft.fftfreq(size) - centre) < width / 2))
    return samples / samples.std()


def oversampled(samples, factor):
    return signal.resample_poly(samples, factor, 1, window=("kaiser", 8))


def payload_in(samples, sample_rate, folder, *options):
    """The bytes that gr-pace rx finds."""
    samples.tofile(folder / "heard.cf32")
    saving = "--payload", folder / "got", "--force"
    report_of("rx", folder / "heard.cf32", "--sample-rate", sample_rate, *saving, *options)
    return (folder / "got").read_bytes()
