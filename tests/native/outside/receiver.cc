// SPDX-License-Identifier: GPL-3.0-or-later
// A receiver with no Python: receiver LAYOUT CP_LEN FRAME_LEN SAMPLES SOFT_BITS
// It finds a signal with QPSK data in a file of complex floats, and writes a float for
// each bit. FRAME_LEN is the symbols in a burst, or 0 for a continuous signal.
#include <gnuradio/blocks/file_sink.h>
#include <gnuradio/blocks/file_source.h>
#include <gnuradio/pace/adaptive_estimator.h>
#include <gnuradio/pace/equalizer.h>
#include <gnuradio/pace/ofdm_demod.h>
#include <gnuradio/pace/soft_demapper.h>
#include <gnuradio/top_block.h>

#include <iostream>

namespace pace = gr::pace;

int main(int count, char** arguments)
{
    if (count != 6) {
        std::cerr << "usage: receiver LAYOUT CP_LEN FRAME_LEN SAMPLES SOFT_BITS\n";
        return 2;
    }
    try {
        const auto layout = pace::layout::load(arguments[1]);
        const int cp_len = std::stoi(arguments[2]);

        pace::ofdm_demod_options framing;
        framing.frame_len = std::stoi(arguments[3]);
        const auto demodulator = pace::ofdm_demod::make({ layout }, { cp_len }, framing);

        pace::adaptive_estimator_options learning;
        learning.frame_tag = "frame";
        learning.cp_len = cp_len;
        const auto estimator = pace::adaptive_estimator::make(layout, learning);
        const auto equalizer = pace::equalizer::make(layout->active());

        pace::soft_demapper_options demapping;
        demapping.frame_tag = "frame";
        demapping.scale = 0.25; // for gr-fec's convolutional decoder
        const std::vector<gr_complex> qpsk{ { 1, 0 }, { 0, 1 }, { 0, -1 }, { -1, 0 } };
        const auto demapper = pace::soft_demapper::make(qpsk, { layout }, demapping);

        const auto source =
            gr::blocks::file_source::make(sizeof(gr_complex), arguments[4]);
        const auto sink = gr::blocks::file_sink::make(sizeof(float), arguments[5]);
        const auto top = gr::make_top_block("receiver");
        top->connect(source, 0, demodulator, 0);
        top->connect(demodulator, 0, estimator, 0);
        top->connect(estimator, 1, equalizer, 0); // the symbols
        top->connect(estimator, 0, equalizer, 1); // the channel
        for (int variance = 2; variance <= 4; variance++)
            top->connect(estimator, variance, equalizer, variance);
        top->connect(equalizer, 0, demapper, 0);
        top->connect(equalizer, 1, demapper, 1);
        top->connect(demapper, 0, sink, 0);
        top->run();
        std::cout << demodulator->status() << '\n';
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
