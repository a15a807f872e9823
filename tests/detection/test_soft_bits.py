"""soft_bits and soft_demapper."""

import numpy as np
import pytest
from gnuradio import blocks, digital, fec, gr, pace
from scipy import special

from flowgraphs import Sink, finish, run_block, source, tag
from reference import noise
from two_sided import Fading, lte_ports, received, sent


def qam(points):
    return digital.qam_constellation(points, False, digital.mod_codes.GRAY_CODE)


def irregular(count, dimensions):
    return digital.constellation_calcdist(
        list(noise(np.random.default_rng(0), count * dimensions)), [], 1, dimensions
    )


CONSTELLATIONS = {
    "bpsk": digital.constellation_bpsk(),
    "qpsk": digital.constellation_qpsk(),
    "8psk": digital.constellation_8psk(),
    "stock 16qam": digital.constellation_16qam(),
    **{f"{points}qam": qam(points) for points in (16, 64, 256, 1024)},
    "irregular": irregular(32, 1),
    "two dimensions": irregular(8, 2),
}


def bits_of(values, count):
    return values[..., None] >> np.arange(count)[::-1] & 1


def exact(symbols, variance, constellation):
    size = constellation.dimensionality()
    points = np.reshape(constellation.points(), (-1, size))
    metrics = -(
        abs(symbols.reshape(-1, 1, size) - points) ** 2 / variance.reshape(-1, 1, size)
    ).sum(axis=2)
    labels = bits_of(np.arange(len(points)), len(points).bit_length() - 1).T == 1
    return np.transpose(
        [
            special.logsumexp(metrics[:, ones], 1) - special.logsumexp(metrics[:, ~ones], 1)
            for ones in labels
        ]
    )


@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_it_is_the_exact_formula(random, name):
    symbols, variance = (
        noise(random, 1002).astype(np.complex64),
        10 ** random.uniform(-3.5, 2, 1002),
    )
    found, wanted = (
        each(symbols, variance, CONSTELLATIONS[name]) for each in (pace.soft_bits, exact)
    )
    is_certain = abs(wanted) > 60
    np.testing.assert_allclose(found[~is_certain], wanted[~is_certain], atol=5e-3)
    np.testing.assert_allclose(found[is_certain], wanted[is_certain], atol=1.5, rtol=1e-4)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "8psk", "stock 16qam", "64qam"])
def test_signs_are_the_stock_decoders_bits(name):
    constellation = CONSTELLATIONS[name]
    decided = np.array(
        [constellation.decision_maker_v([point]) for point in constellation.points()]
    )
    ratios = pace.soft_bits(constellation.points(), 1e-3, constellation)
    np.testing.assert_array_equal(ratios > 0, bits_of(decided, constellation.bits_per_symbol()))


def test_confidence_matches_the_errors_made(random):
    layouts, constellation = lte_ports(25, 2), qam(16)
    cells, is_data = sent(layouts, 280, random)
    values = random.integers(16, size=cells[:, is_data].shape)
    points = np.array(constellation.points())
    size = np.mean(abs(points) ** 2) ** 0.5
    cells[:, is_data] = points[values] / size
    symbols = received(Fading(layouts[0], "EVA", 280).draw(random, 3, 2), cells, 10, random)
    detected = pace.detect(symbols, pace.estimate(layouts, symbols))
    ratios = pace.soft_bits(detected.symbols * size, detected.variance * size**2, constellation)[
        :, is_data
    ]
    is_wrong = (ratios > 0) != bits_of(values, 4)
    for low in (0, 1, 2, 4):
        chosen = (abs(ratios) >= low) & (abs(ratios) < max(2 * low, 1))
        assert is_wrong[chosen].mean() == pytest.approx(
            special.expit(-abs(ratios[chosen])).mean(), rel=0.15
        )


@pytest.mark.parametrize("name", ["qpsk", "8psk", "256qam"])
def test_what_is_unknown_gives_0_and_the_rest_is_finite(name):
    symbols = np.array([np.nan, np.inf, 1e38, 1, 1, 1, 1e8 + 1j, 1j])
    ratios = pace.soft_bits(symbols, [1, 1, 1, 1e30, np.inf, np.nan, 0, 0], CONSTELLATIONS[name])
    assert not ratios[:6].any()
    assert np.isfinite(ratios).all()
    assert ratios[6:].any(axis=1).all()


def test_bad_arguments():
    qpsk = CONSTELLATIONS["qpsk"]
    for arguments, message in [
        (([1], -1, qpsk), "variance is -1"),
        (([1, 1], [1, 1, 1], qpsk), r"variance has shape \(3,\)"),
        (([1], 1, "qpsk"), "constellation is 'qpsk'"),
        (([1], 1, irregular(6, 1)), "6 points; give a power of two"),
        (([1], 1, irregular(4, 2)), "2 dimensions"),
    ]:
        with pytest.raises(ValueError, match=message):
            pace.soft_bits(*arguments)


@pytest.mark.parametrize("chunk", [None, 5])
@pytest.mark.parametrize("name", ["64qam", "two dimensions"])
def test_the_block_on_a_plain_stream(random, name, chunk):
    symbols, constellation = noise(random, 9000), CONSTELLATIONS[name]
    block = pace.soft_demapper(constellation, noise_variance=0.2)
    out = run_block(block, symbols, tags=[tag(5000, "here")], outputs=(np.float32,), chunk=chunk)
    np.testing.assert_array_equal(out.data, pace.soft_bits(symbols, 0.2, constellation).ravel())
    assert out.tags == [(out.data.size * 5 // 9, "here", True)]


def test_the_block_scales_its_ratios(random):
    symbols, constellation = noise(random, 500), CONSTELLATIONS["64qam"]
    block = pace.soft_demapper(constellation, noise_variance=0.2, scale=0.25)
    expected = pace.soft_bits(symbols, 0.2, constellation).ravel() / 4
    np.testing.assert_array_equal(run_block(block, symbols, outputs=(np.float32,)).data, expected)
    for scale in (0, -1, np.nan, "1"):
        with pytest.raises(ValueError, match=r"^scale is .*; give a number"):
            pace.soft_demapper(constellation, scale=scale)


def test_with_a_layout_it_undoes_the_stock_allocator(random):
    layout = pace.Layout(16, [(3, -2, 5), (-4, 1)], [(2,)], [(1,)], [np.ones(16)])
    constellation, values = qam(16), random.integers(16, size=30)
    allocator = digital.ofdm_carrier_allocator_cvc(
        16,
        layout.occupied_carriers,
        layout.pilot_carriers,
        layout.pilot_symbols,
        layout.sync_words,
        "frame",
    )
    top, demapper = gr.top_block(), pace.soft_demapper(constellation, layout, "frame", 0.01)
    frames = blocks.stream_to_tagged_stream(8, 1, 10, "frame")
    top.connect(source(np.array(constellation.points())[values]), frames, allocator, demapper)
    sink = Sink(top, demapper, dtype=np.float32)
    finish(top)
    np.testing.assert_array_equal(sink.output().data > 0, bits_of(values, 4).ravel())


def test_it_feeds_gr_fec_directly(random):
    bits, constellation = random.integers(2, size=20 * 512), CONSTELLATIONS["qpsk"]
    code = 512, 7, 2, [109, 79]
    encoder = fec.extended_encoder(fec.cc_encoder_make(*code, 0, fec.CC_TAILBITING), None, "11")
    decoder = fec.extended_decoder(
        fec.cc_decoder.make(*code, 0, -1, fec.CC_TAILBITING), None, puncpat="11"
    )
    top, added = gr.top_block(), blocks.add_cc()
    variance = np.mean(np.abs(constellation.points()) ** 2) * 10**-0.55
    mapper = digital.chunks_to_symbols_bc(constellation.points())
    top.connect(
        blocks.vector_source_b(bits.tolist()), encoder, blocks.pack_k_bits_bb(2), mapper, added
    )
    top.connect(source(noise(random, bits.size) * variance**0.5), (added, 1))
    top.connect(
        added, pace.soft_demapper(constellation, noise_variance=variance, scale=0.25), decoder
    )
    sink = Sink(top, decoder, dtype=np.uint8)
    finish(top)
    np.testing.assert_array_equal(sink.output().data, bits)
