"""The estimate of symbols in an array, and what can be had from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array, PathName
from ..detection.combining import Detected, combined
from ..layouts.layout import Layout
from ..layouts.ports import Ports
from ..sensing import drawing, maps
from ..sensing.paths import find_paths
from ..sensing.sounding import Sounding
from .report import Report
from .soundings import Recorded, chosen_rows, pattern_rows, sounding_of
from .spec import read_frame_starts

# Four steps a sample already show a peak to within 0.1 dB.
_MOST_OVERSAMPLING = 8
_BATCH = "pass batch=True"


@dataclass(frozen=True, eq=False)
class Estimate:
    """What `estimate` gives. The arrays are in the input's units, and 0 on unused bins.

    Attributes:
        channel: `(antennas, ports, n, fft_len)`, without the axes that the input did not have,
            and with a batch's axis before them.
        error_variance: of each value of `channel`.
        noise_variance: of noise and interference, in the shape of the symbols.
        report: what was learned from the last symbols. Read its "warnings", or in a program
            its "warning_codes".
        layout, frame_starts: as they were given, for `detect`.
        cleaned: with a constellation, the symbols less what their carriers leak into each
            other. `detect` then uses these.
        symbols, cp_len, sample_rate, batch: as they were given. The symbols are not copied, so
            leave them unchanged for as long as you use the methods.
    """

    channel: Array = field(repr=False)
    error_variance: Array = field(repr=False)
    noise_variance: Array = field(repr=False)
    report: Report
    layout: Layout | Sequence[Layout]
    frame_starts: Sequence[int] = ()
    cleaned: Array | None = field(default=None, repr=False)
    symbols: Array | None = field(default=None, repr=False)
    cp_len: float = 0
    sample_rate: float | None = None
    batch: bool = False

    def impulse_response(
        self, rows: slice | None = None, *, oversampling: int = 4, window: Any = "hann"
    ) -> maps.ImpulseResponse:
        """The channel over delay for each symbol: `values`, and the axes `delays` and `times_s`.

        It has all that the pilots show, with their noise, and so also what `channel` leaves out.

        Args:
            rows: which symbols; by default all.
            oversampling: delays for each sample, 1 to 8.
            window: the taper across the band, as `scipy.signal.get_window` takes it.
        """
        steps = checks.integer("oversampling", oversampling, 1, _MOST_OVERSAMPLING)
        return maps.impulse_response(_sounding(self, rows), steps, window)

    def delay_doppler(
        self, rows: slice | None = None, *, oversampling: int = 4, window: Any = "hann"
    ) -> maps.DelayDoppler:
        """The channel over Doppler shift and delay: `values`, and the axes `dopplers` and `delays`.

        It is the spectrum of `impulse_response` over time. The arguments are the same, and
        `oversampling` and `window` apply to both axes.
        """
        steps = checks.integer("oversampling", oversampling, 1, _MOST_OVERSAMPLING)
        return maps.delay_doppler(_sounding(self, rows), steps, window)

    def paths(self, rows: slice | None = None) -> Array:
        """A record for each path and for each region of dense scatter, the earliest first.

            H(n, k) = sum of gain exp(2j pi (doppler n - delay k / fft_len))

        Here k is the signed carrier, and n counts from the first of `rows`. The fields are:

            delay, doppler: in samples, and in cycles a symbol.
            gain: for each antenna and port, with the estimate's axes. NaN for scatter.
            power, power_db: the mean of |gain|^2.
            delay_std, doppler_std, power_std, gain_std: their standard deviations.
            dense: true for scatter, whose delay and Doppler shift are its means.
            delay_spread, doppler_spread: the RMS widths of scatter, and 0 for a path.

        With `sample_rate`, each delay's field is repeated with `_s`, and each shift's with `_hz`.
        """
        sounding = _sounding(self, rows)
        if sounding.pilots is None and sounding.channel.any():
            raise checks.refusal(
                "layout",
                self.layout,
                "paths needs pilots that show each port alone; give the ports cells or cover "
                "codes of their own, or use delay_doppler",
            )
        if (slots := Ports.of(self.layout).layouts[0]._slots) and slots.bundle_blocks:
            raise checks.refusal(
                "layout", self.layout, "a precoder that changes hides the paths; drop bundle_prb"
            )
        return find_paths(sounding)

    def plot(self, path: PathName | None = None, rows: slice | None = None) -> Any:
        """Draws the response, its phase, the delay profile, the delay-Doppler map and the data.

        It returns the Matplotlib figure, and saves it if `path` is given. By default `rows` are
        as many as a picture can show, from the first.
        """
        target = None if path is None else checks.path("path", path)
        if rows is None:
            rows = slice(drawing.most_rows(self.channel[..., 0, :].size))
        sounding = _sounding(self, rows)
        return drawing.draw_sounding(sounding, equalized_points(self, rows), target)


def _recorded(estimate: Estimate) -> Recorded:
    if estimate.batch:
        raise checks.refusal(
            "batch", True, "each grid has paths and maps of its own; estimate one without batch"
        )
    ports = Ports.of(estimate.layout)
    given = estimate.symbols if estimate.cleaned is None else estimate.cleaned
    symbols = by_grid(ports, np.asarray(given), False)[0]
    return Recorded(
        ports,
        symbols,
        estimate.channel.reshape(len(symbols), -1, *symbols.shape[1:]),
        estimate.noise_variance.reshape(symbols.shape),
        estimate.frame_starts,
        estimate.report,
        estimate.channel.shape[:-2],
        estimate.cp_len,
        estimate.sample_rate,
    )


def _sounding(estimate: Estimate, rows: slice | None) -> Sounding:
    recorded = _recorded(estimate)
    return sounding_of(recorded, chosen_rows(recorded, rows))


def equalized_points(estimate: Estimate, rows: slice | None) -> Array:
    """The equalized data cells. Ports that outnumber the antennas are taken for LTE's."""
    recorded = _recorded(estimate)
    ports, chosen = recorded.ports, range(recorded.symbols.shape[1])[rows or slice(None)]
    layers = len(ports.layouts)
    head = np.s_[..., : chosen.stop, :]
    arrays = recorded.symbols, estimate.channel, estimate.error_variance, estimate.noise_variance
    starts = [each for each in estimate.frame_starts if each < chosen.stop]
    alamouti = layers > len(recorded.symbols) and layers % 2 == 0
    symbols, channel, errors, noise = (np.ascontiguousarray(each[head]) for each in arrays)
    found = combined(ports, symbols, channel, errors, noise, starts, alamouti)
    is_data = ports.data[pattern_rows(ports, starts, chosen.stop)]
    is_data[: chosen.start] = False
    points = found.symbols[:, is_data].T.ravel()
    return points[points != 0]


def detect(symbols: ArrayLike, estimate: Estimate, *, alamouti: bool = False) -> Detected:
    """Combines the antennas for the least mean squared error, for data of unit power.

        x = (H^H R^-1 H + I)^-1 H^H R^-1 y, with each layer's bias then taken out

    R is the noise and the estimate's error. Where the pilots show an interferer, R has its
    covariance across the antennas, and so rejects it.

    Args:
        symbols: those that `pace.estimate` was given. If it had a constellation, its
            `cleaned` symbols take their place.
        estimate: what it gave. If that is of a batch, so is the result.
        alamouti: whether 2 or 4 ports send one layer as LTE's transmit diversity does, on pairs
            of neighbouring data cells. Otherwise each port is a layer.
    """
    checks.instance("estimate", estimate, Estimate, "give what pace.estimate returns")
    ports, given = Ports.of(estimate.layout), checks.numeric_array("symbols", symbols)
    if given.shape != estimate.noise_variance.shape:
        raise ValueError(
            f"symbols has shape {given.shape}; give those that the estimate is of, whose shape is "
            f"{estimate.noise_variance.shape}"
        )
    cleaned = given if estimate.cleaned is None else estimate.cleaned
    received = by_grid(ports, cleaned, estimate.batch)
    starts = read_frame_starts(estimate.frame_starts, received.shape[2])
    arrays = estimate.channel, estimate.error_variance, estimate.noise_variance
    found = combined(ports, received, *arrays, starts, alamouti)
    every = slice(None)
    kept = every if estimate.batch else 0, 0 if isinstance(estimate.layout, Layout) else every
    return Detected(found.symbols[kept], found.variance[kept])


def by_grid(ports: Ports, symbols: Array, batch: bool) -> Array:
    """Checked, as `(grids, antennas, n, fft_len)` in single precision."""
    grids, fft_len = symbols if batch else symbols[None], ports.fft_len
    if grids.ndim not in (3, 4) or grids.shape[-1] != fft_len:
        first, more = ("batch, ", "") if batch else ("", f", or for independent grids {_BATCH}")
        raise ValueError(
            f"symbols has shape {symbols.shape}; give ({first}n, {fft_len}) or "
            f"({first}antennas, n, {fft_len}){more}"
        )
    stacked = grids if grids.ndim == 4 else grids[:, None]
    try:
        ports.check_antennas(stacked.shape[1], "the number of antennas in symbols")
    except ValueError as error:
        if batch:
            raise
        raise ValueError(
            f"{error}, or if the first axis holds independent grids, {_BATCH}"
        ) from None
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(stacked, np.complex64)
