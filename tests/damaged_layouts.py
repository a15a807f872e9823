"""Generated damage to layout files."""

import json

import numpy as np
from gnuradio import pace

from random_layouts import random_layout

ODD_VALUES = [
    *(None, True, 0, -1, 2.5, 1e308, 10**400, float("nan"), float("inf"), 65536, 1 << 31),
    *("", "x\ny", "1..", "0..9 step 0", "-999999999..999999999", "1e999j", "nan", "\ud800"),
    *([], [[]], [[[1]]], [1, [2]], {}, {"a": 1}),
]


def assert_same(one, other):
    for name in ("fft_len", "shifted", "occupied_carriers", "pilot_carriers", "pilot_symbols"):
        assert getattr(one, name) == getattr(other, name), name
    assert (one.sync_words, one._slots) == (other.sync_words, other._slots)
    for name in ("pilot_values", "data", "active"):
        assert np.array_equal(getattr(one, name), getattr(other, name)), name


def _with_an_odd_value(random, text):
    fields = holder = json.loads(text)
    while True:
        keys = list(holder) if isinstance(holder, dict) else range(len(holder))
        key = keys[random.integers(len(keys))]
        if not (isinstance(holder[key], list | dict) and holder[key] and random.random() < 0.7):
            break
        holder = holder[key]
    if random.random() < 0.2:
        del holder[key]
    else:
        holder[key] = ODD_VALUES[random.integers(len(ODD_VALUES))]
    return json.dumps(fields).encode()


def _with_other_bytes(random, text):
    at, kind = random.integers(len(text)), random.integers(4)
    put = [b"", random.bytes(2), b"%d" % random.integers(-99, 99), text[at : at + 30]][kind]
    return text[:at] + put + text[at + random.choice([0, 1, 9, len(text)]) :]


def try_damage(path, seeds):
    """How many loaded, and how many were refused. What loads must save and load as itself."""
    nr = pace.layouts.nr_dmrs(1, 1, (2, 3), scs_khz=15, bundle_prb=2, frequency_hz=3.5e9)
    small = [random_layout(np.random.default_rng(seed)) for seed in range(12)]
    originals, loaded = [], 0
    for layout in [nr, pace.layouts.selva(), *(each for each in small if each.fft_len < 200)]:
        layout.save(path)
        originals.append(path.read_bytes())
    for seed in seeds:
        random = np.random.default_rng(seed)
        damage = _with_an_odd_value if seed % 2 else _with_other_bytes
        path.write_bytes(damage(random, originals[random.integers(len(originals))]))
        try:
            layout, message = pace.Layout.load(path), ""
        except ValueError as error:
            message = str(error)
        if message:
            assert message.startswith(f"cannot load {path}: "), seed
            assert "; " in message, (seed, message)
            assert "\n" not in message, (seed, message)
            assert len(message) < len(str(path)) + 400, (seed, message)
            continue
        loaded += 1
        layout.save(path)
        assert_same(pace.Layout.load(path), layout)
    return loaded, len(seeds) - loaded
