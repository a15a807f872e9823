// SPDX-License-Identifier: GPL-3.0-or-later
// What only C++ can reach: the public ways to make a layout and the blocks.
#include "expect.h"

#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/pace/adaptive_estimator.h>
#include <gnuradio/pace/mimo_equalizer.h>
#include <gnuradio/pace/mimo_estimator.h>
#include <gnuradio/pace/ofdm_demod.h>
#include <gnuradio/pace/ofdm_mod.h>
#include <gnuradio/pace/soft_demapper.h>
#include <gnuradio/pace/weights.h>
#include <gnuradio/top_block.h>

#include <cmath>
#include <random>

using namespace gr::pace;

#define EXPECT_REFUSAL(call, words)                                                      \
    try {                                                                                \
        call;                                                                            \
        EXPECT(!"a refusal");                                                            \
    } catch (const std::invalid_argument& fault) {                                       \
        EXPECT(std::string(fault.what()).find(words) != std::string::npos);              \
    }

namespace {

constexpr int fft_len = 64, symbols = 400, data_cells = 36;
const std::vector<gr_complex> qpsk{ { 1, 0 }, { 0, 1 }, { 0, -1 }, { -1, 0 } };
const std::vector<gr_complex> signs{ 1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1 };

//! One layout, made in each way.
std::vector<layout::sptr> combs()
{
    std::vector<int> band, comb;
    std::vector<gr_complex> row(fft_len);
    for (int carrier = -24; carrier <= 24; carrier++) {
        band.push_back(carrier);
        if (carrier % 4 == 0) {
            row[carrier + fft_len / 2] = signs[comb.size()];
            comb.push_back(carrier);
        }
    }
    return { layout::make(fft_len, { band }, { comb }, { signs }),
             layout::from_grid({ row }),
             layout::from_json(
                 R"({"format": "gr-pace layout", "version": 1, "fft_len": 64,
                 "occupied_carriers": ["-24..24"], "pilot_carriers": ["-24..24 step 4"],
                 "pilot_symbols": [1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1]})") };
}

double number(const pmt::pmt_t& fields, const char* key)
{
    return pmt::to_double(pmt::dict_ref(fields, pmt::intern(key), pmt::from_double(NAN)));
}

void check_link(const layout::sptr& sent, const layout::sptr& expected)
{
    std::minstd_rand engine;
    std::vector<gr_complex> points;
    std::vector<bool> bits;
    for (int n = 0; n < symbols * data_cells; n++) {
        const int value = engine() / 16 % 4;
        points.push_back(qpsk[value]);
        bits.insert(bits.end(), { value >= 2, value % 2 == 1 });
    }
    ofdm_demod_options finding;
    finding.frame_len = 20;
    finding.sample_rate = 1e6;
    adaptive_estimator_options learning;
    learning.frame_tag = "frame";
    learning.sample_rate = 1e6;
    const auto modulator = ofdm_mod::make({ sent }, { 16 }, finding.frame_len, 300);
    const auto demodulator = ofdm_demod::make({ expected }, { 16 }, finding);
    const auto estimator = mimo_estimator::make({ expected }, 1, learning);
    const auto combiner = mimo_equalizer::make({ expected }, 1, "frame");
    const auto demapper = soft_demapper::make(qpsk, { expected });
    const auto sink = gr::blocks::vector_sink_f::make();
    EXPECT(pmt::is_null(estimator->report()));

    const auto top = gr::make_top_block("link");
    top->connect(gr::blocks::vector_source_c::make(points), 0, modulator, 0);
    top->connect(modulator, 0, demodulator, 0);
    top->connect(demodulator, 0, estimator, 0);
    for (int port = 0; port < 4; port++)
        top->connect(estimator, port < 2 ? 1 - port : port, combiner, port);
    top->connect(combiner, 0, demapper, 0);
    top->connect(demapper, 0, sink, 0);
    top->run();

    std::vector<bool> decided;
    for (const float ratio : sink->data())
        decided.push_back(ratio > 0);
    EXPECT(decided == bits);
    EXPECT(number(demodulator->status(), "symbols") == symbols);
    EXPECT(std::abs(number(demodulator->status(), "cfo_hz")) < 100);
    EXPECT(number(estimator->report(), "rms_delay_spread_s") < 1e-6);
}

void check_layouts(const layout::sptr& comb)
{
    const std::vector<bool> active = comb->active();
    EXPECT(comb->fft_len() == fft_len && active.size() == fft_len);
    for (int bin = 0; bin < fft_len; bin++)
        EXPECT(active[bin] == (std::abs(bin - fft_len / 2) <= 24));
    EXPECT(layout::make(4, { }, { { -1 } }, { { 1 } }, { }, false)->active() ==
           std::vector<bool>({ false, false, false, true }));

    EXPECT_REFUSAL(layout::make(0, { }, { }, { }), "fft_len is 0; give");
    EXPECT_REFUSAL(layout::make(8, { { 1, 2 } }, { }, { }), "has no pilots");
    EXPECT_REFUSAL(layout::make(8, { { 1, 8 } }, { }, { }),
                   "occupied_carriers[0] holds 8");
    EXPECT_REFUSAL(layout::make(8, { }, { }, { }, { signs }),
                   "sync_words[0] has length 13");
    EXPECT_REFUSAL(layout::from_grid({ }), "pilot_values[0] is 0; give");
    EXPECT_REFUSAL(layout::from_grid({ signs, qpsk }), "pilot_values[1] has length 4");
    EXPECT_REFUSAL(layout::from_grid({ { 1, NAN, 1 } }), "magnitude nan");
    EXPECT_REFUSAL(layout::from_grid({ qpsk }, { true }), "active is 1 booleans");
    EXPECT_REFUSAL(layout::load("/dev/zero"),
                   "cannot load /dev/zero: it is past the limit");
    EXPECT_REFUSAL(weights::from_bytes("{}"), "bytes are no weights");
    try {
        layout::load("/");
        EXPECT(!"a folder is refused");
    } catch (const std::system_error& fault) {
        EXPECT(fault.code() == std::errc::is_a_directory);
    }
}

void check_refusals(const layout::sptr& comb)
{
    const auto other = layout::from_grid({ signs });
    EXPECT_REFUSAL(adaptive_estimator::make(nullptr), "layout is null");
    EXPECT_REFUSAL(mimo_estimator::make({ }, 1), "layouts is a list of 0");
    EXPECT_REFUSAL(mimo_estimator::make({ comb }, 9), "antennas is 9");
    EXPECT_REFUSAL(mimo_estimator::make({ comb, comb }, 1), "cannot be told apart");
    EXPECT_REFUSAL(mimo_estimator::make({ comb, other }, 1), "the same fft_len");
    EXPECT_REFUSAL(mimo_equalizer::make({ comb }, 1, "", true), "needs 2 or 4 layouts");
    EXPECT_REFUSAL(ofdm_mod::make({ comb }, { }), "cp_len is []");
    EXPECT_REFUSAL(ofdm_mod::make({ comb }, { 16 }, -1), "frame_len is -1");
    EXPECT_REFUSAL(ofdm_mod::make({ comb }, { 16 }, 2, -1), "gap is -1");
    EXPECT_REFUSAL(ofdm_demod::make({ comb }, { 16, 65 }), "cp_len is [16, 65]");
    EXPECT_REFUSAL(ofdm_demod::make({ comb }, { 16 }, { 0, 0, 1, 8 }), "antennas is 0");
    EXPECT_REFUSAL(ofdm_demod::make({ comb }, { 16 }, { 0, 1, 0, 8 }),
                   "sample_rate is 0");
    EXPECT_REFUSAL(ofdm_demod::make({ comb }, { 16 }, { 0, 1, 1, NAN }),
                   "max_cfo is nan");
    EXPECT_REFUSAL(soft_demapper::make({ }), "constellation has 0 points");
    EXPECT_REFUSAL(soft_demapper::make(qpsk, { }, { "", 1, 0, 1 }), "scale is 0");
    EXPECT_REFUSAL(soft_demapper::make(qpsk, { }, { "", 1, 1, 0 }),
                   "dimensionality is 0");
    EXPECT_REFUSAL(soft_demapper::make(qpsk)->set_noise_variance(-1),
                   "noise_variance is -1");

    adaptive_estimator_options options;
    options.constellation = { 1, NAN, -1 };
    EXPECT_REFUSAL(adaptive_estimator::make(comb, options),
                   "constellation is a list of 3");
    options.delay_range = { 4, 2 };
    EXPECT_REFUSAL(adaptive_estimator::make(comb, options), "delay_range is (4, 2)");
    options.lookahead = -1;
    EXPECT_REFUSAL(adaptive_estimator::make(comb, options), "lookahead is -1");
    options.cp_len = INFINITY;
    EXPECT_REFUSAL(adaptive_estimator::make(comb, options), "cp_len is inf");
}

} // namespace

int main()
{
    const std::vector<layout::sptr> layouts = combs();
    for (size_t n = 0; n < layouts.size(); n++) {
        check_link(layouts[n], layouts[(n + 1) % layouts.size()]);
        check_layouts(layouts[n]);
    }
    check_refusals(layouts[0]);
    std::printf("%d failures\n", failures);
    return failures != 0;
}
