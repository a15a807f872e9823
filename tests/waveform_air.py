"""Random waveforms through a radio's faults, made with NumPy and SciPy alone."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gnuradio import pace
from scipy import fft, signal

from reference import noise


@dataclass(frozen=True)
class Link:
    layout: Any
    cp_len: Any
    symbols: int = 300
    frame_len: int = 0
    longest_gap: int = 2000
    paths: tuple = ((0, 1, 0),)  # each is a delay, a gain, and a Doppler shift in cycles a symbol
    snr_db: float = 25
    cfo: float = 0  # in carriers, as is its change from end to end
    cfo_change: float = 0
    ppm: float = 0
    dc: float = 0
    losses: tuple = ()  # each is a share of the way through, and a count of samples
    antennas: int = 1
    lead: int = 1500  # samples of silence
    seed: int = 0


@dataclass
class Capture:
    samples: np.ndarray
    sent: np.ndarray  # the symbols, centred
    is_data: np.ndarray
    positions: np.ndarray
    starts: np.ndarray  # in the samples, of each prefix on a path of delay 0
    is_intact: np.ndarray  # no sample was lost within it
    is_spliced: np.ndarray  # some were lost where any window must reach
    ideal: np.ndarray  # the symbols, with neither the radio's faults nor any doubt of the timing


def scattered(fft_len, edge, spacing, stagger=1, every=1, seed=0, signs=(1, -1), words=0):
    random = np.random.default_rng(seed)
    carriers = np.arange(-edge, edge + 1)
    sets = [
        carriers[row // every * spacing // stagger :: spacing] if row % every == 0 else carriers[:0]
        for row in range(stagger * every)
    ]
    sync_words = np.zeros((words, fft_len), complex)
    sync_words[:, carriers + fft_len // 2] = np.exp(
        2j * np.pi * random.random((words, len(carriers)))
    )
    values = [random.choice(signs, len(each)) for each in sets]
    return pace.Layout(
        fft_len, [np.setdiff1d(carriers, each) for each in sets], sets, values, sync_words
    )


def zadoff_chu(fft_len, edge, spacing, root):
    """A sync word, and then a comb of equal pilots if `spacing` is not 0."""
    carriers, n = np.arange(-edge, edge + 1), np.arange(2 * edge + 1)
    word = np.zeros(fft_len, complex)
    word[carriers + fft_len // 2] = np.exp(-1j * np.pi * root * n * (n + 1) / len(n))
    pilots = carriers[::spacing] if spacing else carriers[:0]
    return pace.Layout(
        fft_len, [np.setdiff1d(carriers, pilots)], [pilots], [pilots * 0 + 1], [word]
    )


def midamble(fft_len, edge, frame_len, place, seed=0):
    grid = np.zeros((frame_len, fft_len))
    used = slice(fft_len // 2 - edge, fft_len // 2 + edge + 1)
    grid[place, used] = np.random.default_rng(seed).choice((1, -1), 2 * edge + 1)
    return pace.Layout.from_grid(grid)


def capture(link):
    random, size = np.random.default_rng(link.seed), link.layout.fft_len
    positions = np.arange(link.symbols) % (link.frame_len or link.symbols)
    rows, cycle = link.layout.rows_at(positions), np.atleast_1d(link.cp_len)
    prefixes = cycle[rows if len(cycle) == len(link.layout.data) else positions % len(cycle)]
    points = random.choice((-1, 1), (link.symbols, size, 2)) @ (1, 1j) / 2**0.5
    sent = np.where(link.layout.data[rows], points, link.layout.pilot_values[rows])
    bodies = fft.ifft(fft.ifftshift(sent, axes=1), norm="ortho")
    pieces = []
    for number, (body, prefix) in enumerate(zip(bodies, prefixes, strict=True)):
        gap = random.integers(link.longest_gap + 1) if number else link.lead
        pieces += [np.zeros(gap * (positions[number] == 0)), body[size - prefix :], body]
    ends = np.cumsum([len(each) for each in pieces])
    starts, length = ends[::3], fft.next_fast_len(ends[-1] + 3 * size)

    spectrum, time = fft.fft(np.concatenate(pieces), length), np.arange(length)
    air = np.zeros((link.antennas, length), complex)
    for delay, gain, doppler in link.paths:
        ray = gain * fft.ifft(spectrum * np.exp(-2j * np.pi * delay * fft.fftfreq(length)))
        ray *= np.exp(2j * np.pi * doppler * time / (size + cycle.mean()))
        air += np.exp(2j * np.pi * random.random((link.antennas, 1))) * ray
    air /= np.linalg.norm([gain for _, gain, _ in link.paths])
    hiss = noise(random, *air.shape) * 10 ** (-link.snr_db / 20)
    early = (cycle[cycle > 0].min() - int(max(delay for delay, _, _ in link.paths))) // 2
    windows = (starts + prefixes - early)[:, None] + np.arange(size)
    ideal = fft.fftshift(fft.fft((air + hiss)[:, windows], norm="ortho"), axes=2)

    stretch = 1 + link.ppm * 1e-6
    if link.ppm:
        turn = np.exp(2j * np.pi / (length * stretch))
        air = signal.czt(fft.fftshift(fft.fft(air), axes=1), length, turn) / length
        air *= np.exp(-2j * np.pi * (length // 2) * time / (length * stretch))
    cycles = time * (link.cfo + link.cfo_change * time / (2 * length)) / size
    samples = air * np.exp(2j * np.pi * cycles) + hiss + link.dc * bodies.std()
    is_kept = np.ones(length, bool)
    for share, count in link.losses:
        is_kept[int(share * length) :][:count] = False
    before = np.r_[0, np.cumsum(~is_kept)]
    first, middle, last = (
        np.minimum(np.round(each * stretch).astype(int), length)
        for each in (
            starts,
            starts + prefixes + max(delay for delay, _, _ in link.paths),
            ends[2::3] - prefixes,
        )
    )
    return Capture(
        (0.1 * samples[:, is_kept]).astype(np.complex64),
        sent,
        link.layout.data[rows],
        positions,
        starts * stretch - before[middle],
        before[first] == before[np.minimum(last + prefixes, length)],
        before[middle] != before[last],
        ideal,
    )


def mer_db(link, symbols, frame_starts, rows, sent, is_data):
    """The mean over symbols of each one's median, through the estimator."""
    estimate = pace.estimate(link.layout, symbols, frame_starts, cp_len=np.max(link.cp_len))
    equalized = pace.detect(symbols, estimate).symbols.reshape(-1, link.layout.fft_len)[rows]
    errors = np.where(is_data, np.abs(equalized - sent) ** 2, np.nan)[is_data.any(axis=1)]
    return -10 * np.log10(np.nanmedian(errors, axis=1) / np.log(2)).mean()


@dataclass
class Score:
    missed: int  # intact symbols, beyond those that the start of the pattern costs after a break
    false: int
    timing_error: float  # of the sample indices, at the median
    mer_loss_db: float
    found: Any


def score(link, with_mer=False):
    air = capture(link)
    found = pace.demodulate(link.layout, air.samples, link.cp_len, link.frame_len)
    count, words = len(found.sample_index), link.layout.n_sync_words
    if count == 0:
        return Score(int(air.is_intact.sum()), 0, np.nan, np.nan, found)
    # Symbols that were lost whole share a start with the next.
    starts = np.where(air.is_spliced, -1e9, air.starts)
    nearest = np.abs(found.sample_index[:, None] - starts).argmin(axis=1)
    errors = found.sample_index - starts[nearest]
    frame = np.searchsorted(found.frame_starts, np.arange(count), "right") - 1
    positions = np.arange(count) - found.frame_starts[frame]
    is_blank = ~found.symbols.any(axis=(0, 2))
    is_right = (np.abs(errors) <= np.max(link.cp_len)) & (
        positions == air.positions[nearest]
        if link.frame_len
        else link.layout.rows_at(positions) == link.layout.rows_at(nearest)
    )
    rows = np.flatnonzero(is_right & ~is_blank)

    if link.frame_len:
        is_due = air.is_intact.reshape(-1, link.frame_len).all(axis=1).repeat(link.frame_len)
    else:
        cycle = np.lcm(link.layout.period, np.size(link.cp_len))
        is_due, is_running = air.is_intact.copy(), True
        for number, is_intact in enumerate(air.is_intact):
            is_running = is_intact and (is_running or (number - words) % cycle == 0)
            is_due[number] = is_running
    is_due[nearest[rows]] = False

    loss = np.nan
    if with_mer and rows.size:
        truth = air.sent[nearest[rows]], air.is_data[nearest[rows]]
        ideal_starts = np.flatnonzero(air.positions == 0)
        loss = mer_db(link, air.ideal, ideal_starts, nearest[rows], *truth)
        loss -= mer_db(link, found.symbols, found.frame_starts, rows, *truth)
    false = np.count_nonzero(~is_right & ~is_blank)
    return Score(
        int(is_due.sum()), false, np.median(errors[rows]) if rows.size else np.nan, loss, found
    )


def random_link(seed, cells=60_000):
    """Of about so many cells. The pilots can resolve the paths, which lie within the prefix."""
    random = np.random.default_rng([22, seed])
    size = int(
        random.choice(
            [64, 96, 128, 199, 256, 300, 512, 1024, 2048], p=[0.14] * 5 + [0.1, 0.1, 0.06, 0.04]
        )
    )
    edge, cp_len = (
        int(size * random.uniform(0.3, 0.44)),
        max(size // int(random.choice([4, 8, 8, 16])), 8),
    )
    spacing = int(random.choice([each for each in (2, 3, 4, 6, 8, 12, 16) if 4 * each <= edge]))
    signs = (1,) if random.random() < 0.3 else (1, -1)
    symbols, frame_len = max(cells // size, 120), 0
    kind = random.choice(
        ["comb", "staggered", "sparse", "word", "chirp", "midamble", "plain burst"]
    )
    if kind in ("word", "chirp", "midamble", "plain burst"):
        frame_len = int(random.integers(6, 16 if kind == "midamble" else 30))
    if kind == "chirp":
        root = next(
            each for each in random.permutation(2 * edge) + 1 if np.gcd(each, 2 * edge + 1) == 1
        )
        layout = zadoff_chu(size, edge, spacing, root)
    elif kind == "midamble":
        layout = midamble(size, edge, frame_len, random.integers(frame_len), seed)
    else:
        stagger = min(int(random.choice([2, 3, 4])), spacing) if kind == "staggered" else 1
        every = int(random.integers(2, 9)) if kind == "sparse" else 1
        words = int(random.integers(1, 3)) if kind == "word" else 0
        layout = scattered(size, edge, spacing, stagger, every, seed, signs, words)
    spread = random.random() * 0.85 * min(cp_len, size / spacing)
    delays = np.r_[0, spread * random.random(random.integers(0, 6))]
    gains = np.r_[random.uniform(0.5, 1), random.uniform(0.1, 1, len(delays) - 1)]
    doppler = random.uniform(-1, 1, len(delays)) * random.choice([0, 0.001, 0.004])
    link = Link(
        layout,
        (cp_len + 1 + cp_len // 8, *[cp_len] * 2) if random.random() < 0.2 else cp_len,
        symbols // frame_len * frame_len if frame_len else symbols,
        frame_len,
        int(random.choice([200, 3000])),
        tuple(zip(delays, gains, doppler, strict=True)),
        random.uniform(3 if frame_len else 0, 32),
        random.uniform(-7.9, 7.9),
        random.uniform(-1, 1) * 1e-4 * symbols,
        random.uniform(-150, 150),
        random.choice([0, 0.05, 1]),
        antennas=int(random.choice([1, 1, 1, 2, 4])),
        lead=int(random.integers(8 * size)),
        seed=seed,
    )
    if link.snr_db < 10 or random.random() < 0.5:
        return link
    lengths = [
        random.integers(1, cp_len),
        random.integers(20 * size),
        (size + cp_len) * random.integers(1, 5),
    ]
    shares = np.array([0.3, 0.7]) + random.uniform(-0.05, 0.05, 2)
    return replace(link, losses=tuple(zip(shares, random.choice(lengths, 2).tolist(), strict=True)))


def strangers(seed, count):
    """A random link, and about `count` samples of anything but its signal."""
    link, random = random_link(seed), np.random.default_rng([23, seed])
    size, time = link.layout.fft_len, np.arange(count)
    hiss = noise(random, count)
    if seed % 4 == 0:
        # A radio's filter, and other users of the band.
        coloured = signal.lfilter(*signal.butter(4, random.uniform(0.2, 0.9)), hiss)
        return link, coloured * np.repeat(10 ** random.normal(0, 0.5, count // 999 + 1), 999)[
            :count
        ]
    if seed % 4 == 1:
        # Tones on the carriers' own grid are the most like steady pilots.
        carriers = random.choice(size, random.integers(1, 9)) + random.random()
        carriers = carriers + random.choice([0, 1]) * random.random(len(carriers))
        tones = sum(np.exp(2j * np.pi * each * time / size) for each in carriers)
        return link, tones + hiss * 10 ** random.uniform(-3, 0.5)
    others = (random_link(seed + number * 10**6) for number in range(1, 99))
    other = next(
        each
        for each in others
        if (each.layout.fft_len, np.min(each.cp_len)) != (size, np.min(link.cp_len))
    )
    other = replace(other, paths=((0, 1, 0),), ppm=0)
    if seed % 4 == 3:
        # The same FFT, prefix and carriers, with pilots of other values.
        edge = np.flatnonzero(link.layout.active)[-1] - size // 2
        spacing, stagger = random.choice([2, 3, 4, 6]), random.integers(1, 3)
        signs = np.exp(2j * np.pi * random.random(64))
        layout = scattered(size, edge, spacing, stagger, 1, seed + 10**6, signs, random.integers(2))
        other = replace(link, layout=layout)
    bursts = other.frame_len or 1
    symbols = (count // other.layout.fft_len // bursts + 1) * bursts
    return link, capture(replace(other, symbols=symbols, antennas=1)).samples[0, :count]
