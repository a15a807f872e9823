// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/lte/primary_scan.h"

#include "kernel/require.h"

#include <algorithm>

namespace gr::pace::lte {
namespace {

//! Of a window's whitened carriers. Silence is not raised to the level of a signal.
constexpr float least_norm = 0.1;

} // namespace

primary_scan::primary_scan(rows signals, int delays)
    : d_signals(std::move(signals)),
      d_delays(delays),
      d_fft(delays)
{
    require(d_signals.cols() <= delays, "there must be a delay for each carrier");
    std::fill_n(d_fft.get_inbuf(), delays, 0);
}

std::vector<primary_scan::peak>
primary_scan::scan(Eigen::Ref<const rows> spectra,
                   int windows,
                   int first_bin,
                   const std::vector<std::vector<int>>& shifts)
{
    const int halves = spectra.rows() / windows, frames = (halves + 1) / 2;
    require(first_bin >= 0 && first_bin + 2 * d_signals.cols() <= spectra.cols(),
            "the spectra must hold the signals");
    for (const std::vector<int>& drift : shifts)
        require(int(drift.size()) == frames &&
                    std::all_of(drift.begin(),
                                drift.end(),
                                [&](int each) { return each >= 0 && each < d_delays; }),
                "each frame must have a shift among the delays");
    std::vector<peak> peaks(windows);
    for (int window = 0; window < windows; window++) {
        for (const int bin : { first_bin, first_bin + 1 }) {
            d_frames.setZero(2 * d_delays, frames * d_signals.rows());
            for (int half = 0; half < halves; half++)
                add_matches(&spectra.coeffRef(half * windows + window, bin), half / 2);
            d_frames.bottomRows(d_delays) = d_frames.topRows(d_delays);
            keep_best(shifts, peaks[window]);
        }
    }
    return peaks;
}

void primary_scan::add_matches(const gr_complex* bins, int frame)
{
    const Eigen::Index carriers = d_signals.cols();
    d_values.resize(carriers);
    for (int n = 0; n < carriers; n++)
        d_values[n] = d_signals(0, n) == gr_complex(0) ? 0 : bins[2 * n];
    // Against the window's own power, or TDD's uplink would drown the downlink.
    d_values *= 1 / std::max(d_values.matrix().norm(), least_norm);
    for (int signal = 0; signal < d_signals.rows(); signal++) {
        Eigen::Map<Eigen::ArrayXcf>(d_fft.get_inbuf(), carriers) =
            d_values * d_signals.row(signal).transpose();
        d_fft.execute();
        const float* const parts = reinterpret_cast<const float*>(d_fft.get_outbuf());
        float* const sums = &d_frames(0, frame * d_signals.rows() + signal);
        for (int n = 0; n < d_delays; n++)
            sums[n] += parts[2 * n] * parts[2 * n] + parts[2 * n + 1] * parts[2 * n + 1];
    }
}

void primary_scan::keep_best(const std::vector<std::vector<int>>& shifts, peak& best)
{
    for (int signal = 0; signal < d_signals.rows(); signal++) {
        for (size_t drift = 0; drift < shifts.size(); drift++) {
            d_total.setZero(d_delays);
            for (size_t frame = 0; frame < shifts[drift].size(); frame++)
                d_total += d_frames.col(frame * d_signals.rows() + signal)
                               .segment(shifts[drift][frame], d_delays);
            if (const float height = d_total.maxCoeff(); height > best.height)
                best = { height, signal, int(drift) };
        }
    }
}

} // namespace gr::pace::lte
