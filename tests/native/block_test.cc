// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks under load: weights swapped without pause, and no allocation while working.
#include "random_weights.h"

#include <gnuradio/blocks/head.h>
#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/pace/channel_estimator.h>
#include <gnuradio/pace/equalizer.h>
#include <gnuradio/top_block.h>

#include <atomic>
#include <thread>

using namespace testing;

namespace {

constexpr int fft_len = 64, period = 12, symbols = 100'000;
constexpr size_t symbol_bytes = fft_len * sizeof(gr_complex);

weights_spec repeating(dice& random, bool over_time = false)
{
    weights_spec spec = random.spec(fft_len, over_time);
    spec.n_sync_words = 0;
    return spec;
}

//! Each estimate must come whole from one of the weights, in its place in the pattern.
void check_swapping(dice random)
{
    const values in = random.complexes(period * fft_len);
    const weights_spec specs[] = { repeating(random), repeating(random) };
    const weights::sptr choices[] = { weights::make(specs[0]), weights::make(specs[1]) };
    const auto top = gr::make_top_block("swapping");
    const auto source = gr::blocks::vector_source_c::make(in, true, fft_len);
    const auto head = gr::blocks::head::make(symbol_bytes, symbols);
    const auto estimator = channel_estimator::make(choices[0]);
    const auto divider = equalizer::make(std::vector<bool>(fft_len, true));
    const auto sink = gr::blocks::vector_sink_c::make(fft_len);
    estimator->set_max_noutput_items(5);
    top->connect(source, 0, head, 0);
    top->connect(head, 0, estimator, 0);
    top->connect(estimator, 0, sink, 0);
    top->connect(estimator, 1, divider, 0);
    top->connect(estimator, 0, divider, 1);
    top->connect(divider, 0, gr::blocks::null_sink::make(symbol_bytes), 0);

    std::atomic<bool> is_running{ true };
    const auto swap = [&](unsigned turn) {
        for (; is_running; turn++) {
            estimator->set_weights(choices[turn % 2]);
            divider->set_noise_variance(turn % 3);
        }
    };
    std::thread first(swap, 0), second(swap, 1);
    top->run();
    is_running = false;
    first.join(), second.join();

    const values out = sink->data();
    expect(out.size() == size_t(symbols) * fft_len, "every symbol comes out");
    int uses[2] = { };
    for (int place = 0; place < period; place++) {
        for (int which = 0; which < 2; which++) {
            const exact truth = plain_estimate(specs[which], in.data(), place);
            for (int symbol = place; symbol < symbols; symbol += period)
                uses[which] += is_close(&out[symbol * fft_len], truth);
        }
    }
    std::printf("the two weights made %d and %d estimates\n", uses[0], uses[1]);
    expect(uses[0] && uses[1] && uses[0] + uses[1] == symbols,
           "whole estimates from both weights");
}

#ifdef COUNTS_ALLOCATIONS
//! A finished flowgraph leaves the block its buffers, so this thread can call it.
void check_allocations(dice random)
{
    const values in = random.complexes(period * fft_len);
    values out(in.size());
    const auto estimator =
        channel_estimator::make(weights::make(repeating(random, true)), "frame");
    const auto top = gr::make_top_block("allocating");
    top->connect(gr::blocks::vector_source_c::make(in, false, fft_len), 0, estimator, 0);
    top->connect(estimator, 0, gr::blocks::null_sink::make(symbol_bytes), 0);
    top->run();

    gr_vector_int available{ period };
    gr_vector_const_void_star inputs{ in.data() };
    gr_vector_void_star outputs{ out.data() };
    for (int turn = 0; turn < 4; turn++) {
        const long at_first = allocations;
        estimator->set_weights(weights::make(repeating(random, turn % 2)));
        const long before = allocations;
        expect(before > at_first, "allocations are counted");
        expect(estimator->general_work(period, available, inputs, outputs) == period,
               "it works");
        expect(allocations == before, "work allocates nothing");
    }
    std::printf("work allocates nothing\n");
}
#endif

} // namespace

int main()
{
    check_swapping(dice(1));
#ifdef COUNTS_ALLOCATIONS
    check_allocations(dice(2));
#endif
}
