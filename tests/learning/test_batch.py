"""Independent grids, beside an LMMSE that is told their statistics."""

import numpy as np
import pytest
from gnuradio import digital, pace
from gnuradio.pace import layouts
from scipy.special import j0

SYMBOLS = 14
QPSK = np.exp(0.5j * np.pi * (np.arange(4) + 0.5))


def gaussian(random, *shape):
    return random.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def db(values):
    return 10 * np.log10(np.mean(np.abs(values) ** 2) + 1e-30)


class Slots:
    """Rayleigh paths with Jakes's spectrum, drawn afresh for each grid."""

    def __init__(self, seed, count=200, layout=None, snr_db=15, spread=6, doppler=0.005):
        random = np.random.default_rng(seed)
        self.layout = layout = layout or layouts.nr_dmrs(24, 1, (2, 11))
        delays = np.append(0, random.exponential(spread, 11)).clip(0, 4 * spread)
        powers = np.exp(-delays / spread) / np.exp(-delays / spread).sum()
        self.ramps = np.exp(-2j * np.pi * np.outer(delays, layout.carriers) / layout.fft_len)
        self.ramps *= powers[:, None] ** 0.5 * layout.active
        self.in_time = j0(2 * np.pi * doppler * np.subtract.outer(*[np.arange(SYMBOLS)] * 2))
        sizes, axes = np.linalg.eigh(self.in_time)
        fading = axes * sizes.clip(0) ** 0.5 @ gaussian(random, count, SYMBOLS, len(delays))
        self.channel = fading @ self.ramps
        rows = layout.rows(SYMBOLS)
        self.pilots, self.is_data = layout.pilot_values[rows], layout.data[rows]
        self.sent = self.pilots + self.is_data * random.choice(QPSK, self.channel.shape)
        self.noise = np.broadcast_to(10 ** (-np.asarray(snr_db) / 10), count)
        self.symbols = self.channel * self.sent
        self.symbols += gaussian(random, *self.sent.shape) * self.noise[:, None, None] ** 0.5

    def told(self):
        times, bins = np.nonzero(self.pilots)
        across = self.ramps.T @ self.ramps[:, bins].conj()
        shared = self.in_time[:, None, times] * across
        sizes, axes = np.linalg.eigh(shared[times, bins])
        seen = self.symbols[:, times, bins] / self.pilots[times, bins] @ axes.conj()
        weighted = seen / (sizes + self.noise[:, None]) @ axes.T
        return (weighted @ shared.reshape(-1, len(bins)).T).reshape(self.channel.shape)

    def error(self, channel):
        return (channel - self.channel)[..., self.layout.active]


def random_slots(seed):
    random = np.random.default_rng([seed, 1])
    layout = [
        layouts.nr_dmrs(24, 1, (2, 11)),
        layouts.nr_dmrs(12, 1, (2,)),
        layouts.nr_dmrs(24, 2, (2, 7, 11)),
        layouts.lte(15, 7),
    ][seed % 4]
    # One pilot symbol cannot show the speed, so there the channel is slow.
    doppler = 10 ** random.uniform(-3.3, -3 if seed % 4 == 1 else -1.8)
    spread = random.uniform(0.002, 0.015) * layout.fft_len
    return Slots(seed, 200, layout, random.uniform(0, 25), spread, doppler)


@pytest.mark.parametrize("seed", range(8))
def test_the_error_is_near_a_told_lmmse(seed):
    slots = random_slots(seed)
    found = pace.estimate(slots.layout, slots.symbols, batch=True)
    error = db(slots.error(found.channel))
    assert error < db(slots.error(slots.told())) + 0.5
    assert found.report["warnings"] == []


def test_the_variances_are_honest_at_mixed_snrs():
    slots = Slots(1, snr_db=np.tile([0, 10, 20, 30], 50))
    found = pace.estimate(slots.layout, slots.symbols, batch=True)
    errors, told, active = (
        slots.error(found.channel),
        slots.error(slots.told()),
        slots.layout.active,
    )
    for first in range(4):
        own = np.s_[first::4]
        assert db(errors[own]) < db(told[own]) + 1
        assert db(found.error_variance[own, :, active] ** 0.5) == pytest.approx(
            db(errors[own]), abs=1.5
        )
        assert np.median(found.noise_variance[own, :, active]) == pytest.approx(
            slots.noise[first], rel=0.2
        )


@pytest.mark.parametrize("factor", [0, np.nan, 1e-3, 1e3, -1])
def test_a_spoiled_grid_leaves_the_others_alone(factor):
    slots = Slots(2, 60)
    before = pace.estimate(slots.layout, slots.symbols, batch=True)
    slots.symbols[30] *= factor
    after = pace.estimate(slots.layout, slots.symbols, batch=True)
    others = np.arange(60) != 30
    assert db(after.channel[others] - before.channel[others]) < db(slots.error(before.channel)) - 15
    if abs(factor) > 0:
        assert db(after.channel[30] / factor - before.channel[30]) < -25
    else:
        assert not after.channel[30].any()


def test_a_grid_gains_nothing_from_a_neighbour_with_its_channel():
    slots = Slots(3, 100)
    twice = np.repeat(slots.channel * slots.sent, 2, axis=0)
    twice += gaussian(np.random.default_rng(0), *twice.shape) * slots.noise[0] ** 0.5
    found = pace.estimate(slots.layout, twice, batch=True).channel
    for own in (found[::2], found[1::2]):
        assert db(slots.error(own)) == pytest.approx(db(slots.error(slots.told())), abs=0.5)


def test_antennas_and_ports_reach_the_soft_bits():
    ports = [
        layouts.nr_dmrs(12, 1, (2, 11), port=port, cdm_groups_without_data=2) for port in (0, 2)
    ]
    pairs = [
        [Slots([antenna, n], 40, port, spread=2) for n, port in enumerate(ports)]
        for antenna in range(4)
    ]
    sent = np.stack([each.sent for each in pairs[0]], axis=1)
    channel = np.array([[each.channel for each in row] for row in pairs]).transpose(2, 0, 1, 3, 4)
    symbols = (channel * sent[:, None]).sum(axis=2)
    symbols += 0.05 * gaussian(np.random.default_rng(0), *symbols.shape)
    found = pace.estimate(ports, symbols, batch=True)
    assert found.channel.shape == channel.shape
    assert db(found.channel - channel) < -28
    detected, is_data = pace.detect(symbols, found), pairs[0][0].is_data
    assert detected.symbols.shape == sent.shape
    ratios = pace.soft_bits(detected.symbols, detected.variance, digital.constellation_qpsk())
    assert np.mean((ratios[..., 1] > 0)[..., is_data] != (sent.real > 0)[..., is_data]) < 1e-4


def test_the_data_help_each_grid():
    slots = Slots(4, 30, layouts.nr_dmrs(12, 1, (2, 11)), snr_db=20)
    plain, aided = (
        pace.estimate(slots.layout, slots.symbols, batch=True, constellation=points)
        for points in (None, QPSK)
    )
    assert db(slots.error(aided.channel)) < db(slots.error(plain.channel)) - 4
    assert pace.detect(slots.symbols, aided).symbols.shape == slots.symbols.shape


def test_fixed_weights_take_each_grid_as_a_frame():
    slots = Slots(5, 3, layouts.lte(6, 1))
    weights = pace.design(slots.layout, 8, 15, doppler=0.005)
    each = [weights.estimate(grid) for grid in slots.symbols]
    assert np.array_equal(weights.estimate(slots.symbols, batch=True), each)
    assert np.array_equal(weights.estimate(slots.symbols), each)
    firsts = slots.symbols[:, 0]
    assert np.array_equal(weights.estimate(firsts, batch=True), [*map(weights.estimate, firsts)])


@pytest.mark.parametrize("shape", [(0, 14, 512), (3, 0, 512), (1, 14, 512), (2, 1, 512)])
def test_small_batches_keep_their_shape(shape):
    symbols = np.ones(shape)
    found = pace.estimate(layouts.nr_dmrs(24), symbols, batch=True)
    assert found.channel.shape == pace.detect(symbols, found).symbols.shape == shape


def test_refusals_name_the_batch():
    layout = layouts.nr_dmrs(24)
    for shape in ((500, 14, 512), (5, 2, 14, 512)):
        with pytest.raises(ValueError, match="batch=True"):
            pace.estimate(layout, np.ones(shape))
    with pytest.raises(ValueError, match=r"give \(batch, n, 512\)"):
        pace.estimate(layout, np.ones((14, 512)), batch=True)
    with pytest.raises(ValueError, match="batch is 200; give True or False"):
        pace.estimate(layout, np.ones((200, 14, 512)), batch=200)
    with pytest.raises(ValueError, match="without batch"):
        pace.estimate(layout, np.ones((2, 14, 512)), batch=True).paths()
