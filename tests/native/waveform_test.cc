// SPDX-License-Identifier: GPL-3.0-or-later
// Stages of the waveform synchroniser alone, on inputs whose truth is known.
#include "expect.h"
#include "sync/waveform/pilot_search.h"
#include "sync/waveform/prefix_detector.h"
#include "sync/waveform/sender_offsets.h"
#include "sync/waveform/symbol_tracker.h"

#include <random>

using namespace gr::pace;

namespace {

constexpr int fft_len = 128, half_band = 50, cp_len = 16, period = 3, lead = 2000;
std::mt19937 engine(1);

gr_complex qpsk() { return std::polar<float>(1, M_PI / 2 * (engine() % 4)); }

//! A pilot on every fourth carrier, whose values change with each symbol.
const waveform_spec& spec()
{
    static const waveform_spec made = [] {
        waveform_spec comb;
        comb.fft_len = fft_len;
        comb.max_cfo = 8;
        comb.is_used.resize(fft_len);
        std::fill_n(
            comb.is_used.begin() + fft_len / 2 - half_band, 2 * half_band + 1, true);
        for (int row = 0; row < period; row++) {
            std::vector<gr_complex> pilots(fft_len);
            for (int carrier = -half_band; carrier <= half_band; carrier += 4)
                pilots[carrier + fft_len / 2] = qpsk();
            comb.pilots.push_back({ pilots });
            comb.rows.push_back(row);
        }
        comb.prefixes = comb.repeats = std::vector(period, cp_len);
        comb.is_silent.resize(period);
        return comb;
    }();
    return made;
}

//! So many symbols from the row `first`, between `lead` samples of noise on each side.
antenna_samples received(int count, int first, double cfo, int prefix = cp_len)
{
    antenna_samples samples(1, sample_buffer(0));
    const int length = 2 * lead + count * (fft_len + prefix);
    gr_complex* const out = samples[0].append(length);
    for (int symbol = 0; symbol < count; symbol++) {
        const int body = lead + symbol * (fft_len + prefix) + prefix;
        for (int carrier = -half_band; carrier <= half_band; carrier++) {
            const gr_complex pilot = spec().pilots[(first + symbol) % period][0]
                                                  [carrier + fft_len / 2],
                             value = pilot == 0.0f ? qpsk() : pilot;
            for (int n = -prefix; n < fft_len; n++)
                out[body + n] +=
                    value *
                    std::polar<float>(
                        0.1f,
                        2 * M_PI *
                            std::fmod((carrier * n + cfo * (body + n)) / fft_len, 1));
        }
    }
    std::normal_distribution<float> normal(0, 0.1f);
    for (int n = 0; n < length; n++)
        out[n] += gr_complex(normal(engine), normal(engine));
    return samples;
}

void test_prefix_detector()
{
    const waveform signal(spec());
    for (const int prefix : { cp_len, 2 * cp_len }) {
        const antenna_samples samples = received(12, 0, 2.3, prefix);
        prefix_detector detector(signal, 0, 12);
        const auto peaks = detector.scan(samples, lead - 200, 400, 3);
        const auto best =
            *std::max_element(peaks.begin(), peaks.end(), [](auto a, auto b) {
                return a.strength < b.strength;
            });
        EXPECT(detector.fits_other_length(samples, best) == (prefix != cp_len));
        if (prefix == cp_len) {
            EXPECT(std::abs(best.start - lead - cp_len) <= detector.hop());
            EXPECT(std::abs(best.cycles_per_sample * fft_len - 0.3) < 0.01);
        }
    }
}

void test_pilot_search()
{
    const waveform signal(spec());
    pilot_search search(signal, 0, period, 8);
    const auto& found = search.likeliest(received(8, 2, -5.2),
                                         { 0, lead + cp_len / 2, 0, 0, -0.2 / fft_len });
    EXPECT(found.size() == 1 && found[0].first == 2 && found[0].shift == -5);
}

void test_band_edges()
{
    band_edges edges(spec().is_used);
    std::vector<float> powers(fft_len, 0.1f);
    for (int bin = 0; bin < fft_len; bin++)
        powers[(bin + 40) % fft_len] += spec().is_used[bin];
    edges.weigh(powers, 10);
    for (int shift = -fft_len / 2; shift < fft_len / 2; shift++)
        EXPECT(shift == 40 || edges.at(shift) < edges.at(40) - 10);
}

void test_symbol_tracker()
{
    const waveform signal(spec());
    const antenna_samples samples = received(30, 0, 1.05);
    symbol_meter meter(signal);
    symbol_tracker tracker(signal, samples, meter, { 0, lead + 5, 0, 0, 1.0 / fft_len });
    tracker.survey(0, 16);
    tracker.conclude();
    EXPECT(tracker.has_matching_pilots());
    EXPECT(std::abs(tracker.start_of(0) - lead) < 0.3);
    EXPECT(std::abs(tracker.clock_at(8).cycles_per_sample * fft_len - 1.05) < 0.005);
    for (int position = 16; position < 33; position++) {
        EXPECT((tracker.power_evidence(position, 0) > 0) == (position < 30));
        EXPECT((tracker.step(position).by_pilots > 0) == (position < 30));
    }
}

void test_prefix_shape()
{
    const waveform signal(spec());
    const std::vector<path> truth{ { 12, 1 }, { 2, 0.3 } };
    const prefix_shape shape(signal, repeating_share(signal, truth), 50);
    std::vector<path> aliased{ { -4, 1 }, { 18, 0.3 } };
    EXPECT(!shape.agrees_with(aliased, false));
    shape.resolve(aliased, 16, { });
    EXPECT(matched_share(aliased, truth, 0) == 1);
    EXPECT(shape.agrees_with(aliased, false));
    EXPECT(shape.cyclic_delay(truth) == 0);
    EXPECT(shape.cyclic_delay(delayed(truth, -5)) == -5);
}

void test_symbol_run()
{
    const symbol_verdict good{ 30, 20 }, bad{ -30, -20 };
    symbol_run run(false);
    for (const symbol_verdict& each : { good, good, bad, good, good, good, good })
        run.add(each);
    EXPECT(run.is_whole() && run.kept() == 7);
    for (const symbol_verdict& each : { bad, bad, bad })
        run.add(each);
    EXPECT(run.is_lost() && run.kept() == 7);
}

void test_sender_offsets()
{
    sender_offsets sender;
    std::normal_distribution<double> normal(0, 0.01);
    for (int time = 0; time <= 2000; time += 20)
        sender.add({ { 3 + 1e-4 * time + normal(engine), 1e-4 },
                     { 50e-6 + normal(engine) / 100, 1e-8 } },
                   time);
    EXPECT(std::abs(sender.known().cfo.value - 3.2) < 0.008);
    EXPECT(std::abs(sender.known().stretch.value - 50e-6) < 25e-6);
    sender.add({ { -1, 1e-4 }, { } }, 2020);
    EXPECT(sender.known().cfo.value == -1 && sender.known().stretch.value == 0);
}

} // namespace

int main()
{
    for (const auto test : { test_prefix_detector,
                             test_pilot_search,
                             test_band_edges,
                             test_symbol_tracker,
                             test_prefix_shape,
                             test_symbol_run,
                             test_sender_offsets })
        test();
    std::printf("%d failures\n", failures);
    return failures != 0;
}
