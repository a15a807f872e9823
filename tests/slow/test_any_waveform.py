"""The synchroniser on random links, and on everything but its own signal.

PACE_WAVEFORM_SEED chooses other links.
"""

import os
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.waveforms.demodulation import Demodulator
from gnuradio.pace.waveforms.waveform import Waveform

from waveform_air import capture, random_link, score, strangers

FIRST = 1000 * int(os.environ.get("PACE_WAVEFORM_SEED", 1))


def has_one_known_symbol(link):
    return (
        bool(link.frame_len)
        and link.layout.pilot_values.any(axis=1).sum() == 1 < link.layout.period
    )


def test_random_links():
    links = [random_link(FIRST + number) for number in range(500)]
    results = [score(link, with_mer=True) for link in links]
    missed, false, losses = np.array(
        [(each.missed, each.false, each.mer_loss_db) for each in results]
    ).T
    sent = np.array([link.symbols for link in links])
    is_bare = np.array([has_one_known_symbol(link) for link in links])
    overflows = np.array([bool(link.losses) for link in links])
    print()
    for name, chosen in (("Others", ~is_bare), ("One known symbol", is_bare)):
        print(f"{name}: {chosen.sum()} links, {np.sum(chosen & overflows)} with overflows")
        print(f"  found {1 - missed[chosen].sum() / sent[chosen].sum():.2%} of the symbols")
        print(f"  under 98% in {np.sum(missed[chosen] > 0.02 * sent[chosen])} links")
        print(f"  median MER lost {np.nanmedian(losses[chosen]):.2f} dB")
        print(f"  over 0.5 dB in {np.sum(losses[chosen] > 0.5)} links")
        print(f"  false symbols with overflows in {np.count_nonzero(false[chosen & overflows])}")
        print(f"  false symbols without in {np.count_nonzero(false[chosen & ~overflows])}")
    assert missed.sum() < 0.02 * sent.sum()
    assert np.mean(false[~overflows] > 0) < 0.01
    assert np.mean(false[overflows] > 0) < 0.1
    assert np.nanmedian(losses) < 0.2
    assert np.mean(losses[~is_bare] > 0.5) < 0.1


def symbols_in(link, samples):
    demodulator = Demodulator(Waveform.of(link.layout, link.cp_len, link.frame_len))
    return len(demodulator.push(samples[None]).sample_index) + len(
        demodulator.finish().sample_index
    )


def test_no_lock_in_a_billion_samples_of_noise_tones_and_other_waveforms():
    seeds = [seed for seed in range(FIRST, FIRST + 1336) if seed % 4 < 3]
    assert [seed for seed in seeds if symbols_in(*strangers(seed, 10**6))] == []


def test_strangers_on_the_same_carriers():
    """Their pilots have other values, and often the same places."""
    seeds = range(FIRST + 3, FIRST + 1200, 4)
    locks = sum(symbols_in(*strangers(seed, 10**5)) > 0 for seed in seeds)
    print(f"\n{locks} locks in {len(seeds)}")
    assert locks < 0.1 * len(seeds)


@pytest.mark.parametrize("code", ["wrong_cp_len", "iq_swapped", "large_offset"])
def test_the_reason_is_named(code):
    outcomes = Counter()
    for seed in range(FIRST, FIRST + 150):
        link, random = replace(random_link(seed), losses=()), np.random.default_rng(seed)
        cp_len = np.atleast_1d(link.cp_len)
        changes = {
            "wrong_cp_len": {
                "cp_len": cp_len + random.choice([-cp_len.min() // 2, 2, cp_len.min()])
            },
            "large_offset": {"cfo": random.uniform(10, 30)},
        }
        samples = capture(replace(link, **changes.get(code, {}))).samples
        samples = samples.conj() if code == "iq_swapped" else samples
        report = pace.demodulate(link.layout, samples, link.cp_len, link.frame_len).report
        is_unseen = code == "iq_swapped" and "I and Q" in str(report["ambiguities"])
        outcomes[code if is_unseen else (report["warning_codes"] or ["a silent lock"])[0]] += 1
    print(f"\n{dict(outcomes)}")
    assert outcomes[code] > 0.8 * outcomes.total()
    assert outcomes["a silent lock"] < 0.05 * outcomes.total()
