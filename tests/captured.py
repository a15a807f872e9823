"""Runs gr-pace within the test's process, on samples that stand for any kind of file."""

import io
import json
from contextlib import nullcontext, redirect_stderr
from unittest import mock

import numpy as np
from gnuradio.pace import cli
from gnuradio.pace.measuring import sources
from gnuradio.pace.recordings.signal import CHUNK_SAMPLES, Signal


class Capture:
    """`samples` may have a row for each antenna, and `facts` are further fields of `Signal`."""

    def __init__(self, samples, sample_rate, **facts):
        self.samples, self.sample_rate = np.asarray(samples, np.complex64), sample_rate
        self.facts = facts | {"antennas": len(np.atleast_2d(samples))}

    def _run(self, command, *arguments):
        size = self.samples.shape[-1]
        chunks = (self.samples[..., n : n + CHUNK_SAMPLES] for n in range(0, size, CHUNK_SAMPLES))
        signal = Signal(chunks, self.sample_rate, size, **self.facts)
        with (
            mock.patch.object(sources, "open_capture", return_value=nullcontext(signal)),
            mock.patch.object(cli.StandardOutput, "print_result") as printed,
            redirect_stderr(io.StringIO()) as errors,
        ):
            status = cli.main([command, "capture", *map(str, arguments)])
        return status, printed.call_args.args[0] if printed.called else "", errors.getvalue()

    def text(self, *arguments):
        status, output, errors = self._run(*arguments)
        assert status == 0, errors
        return output

    def json(self, *arguments):
        return json.loads(self.text(*arguments, "--json"))

    def refusal(self, *arguments):
        status, output, errors = self._run(*arguments)
        assert (status, output) == (1, "")
        return errors.splitlines()[-1]
