// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/data_aided/data_stage.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! One symbol may have had an impulse. After so many, the prediction is in doubt.
constexpr int most_misfits = 2;

//! Whether the modes' errors carry over from one symbol to the next.
bool runs_on(const pilot_estimate& before, const pilot_estimate& now)
{
    constexpr double gain_step = 0.05;
    return now.modes && now.modes == before.modes && !now.follows_boundary &&
           !now.ends_change &&
           std::abs(now.factor.delay - before.factor.delay) < smallest_slip &&
           std::abs(now.factor.log_gain - before.factor.log_gain) < gain_step;
}

} // namespace

data_stage::data_stage(const array_spec& spec)
    : d_fft_len(spec.all_ports.fft_len),
      d_refiner(spec),
      d_tracks(spec.antennas),
      d_symbols(spec.antennas)
{
}

void data_stage::predict(const from_pilots& pilots,
                         const inputs& in,
                         const estimate_outputs& out,
                         size_t symbol)
{
    for (size_t n = 0; n < d_tracks.size(); n++) {
        track& own = d_tracks[n];
        link_symbol& next = d_symbols[n];
        next.pilots = &pilots[n];
        next.received = in[n] + symbol * d_fft_len;
        next.channel = out.channel.at(symbol, n);
        next.error = out.error_variance.at(symbol, n);
        next.noise = out.noise_variance.at(symbol, n);
        next.cleaned = out.cleaned.data ? out.cleaned.at(symbol, n) : nullptr;
        next.earlier = next.later = { };
        next.evidence.information.resize(0);
        if (next.cleaned)
            std::copy_n(next.received, d_fft_len, next.cleaned);

        own.steady = own.last.modes && pilots[n].modes && !pilots[n].follows_boundary
                         ? own.steady + 1
                         : 0;
        const bool is_related = d_misfits < most_misfits && runs_on(own.last, pilots[n]);
        own.last = pilots[n];
        if (!own.last.modes)
            continue;
        d_refiner.variances_of(pilots[n], next.variances);
        own.filter.advance(next.variances, !is_related);
        own.filter.predict(next.prior);
        // Pilots take the common phase anew.
        next.phase =
            is_related && d_refiner.grid().comb_of(pilots[n].row) < 0 ? own.phase : 0;
    }
}

void data_stage::update()
{
    d_misfits = d_refiner.refine(d_symbols) ? 0 : std::min(d_misfits + 1, most_misfits);
    for (size_t n = 0; n < d_tracks.size(); n++) {
        d_tracks[n].filter.observe(d_symbols[n].evidence);
        d_tracks[n].phase = d_symbols[n].phase;
    }
}

void data_stage::refine_next(const from_pilots& pilots,
                             const inputs& in,
                             const estimate_outputs& out,
                             size_t symbol)
{
    predict(pilots, in, out, symbol);
    const auto mean_error = [&] {
        double sum = 0;
        for (const link_symbol& each : d_symbols) {
            if (each.pilots->modes)
                sum += ArrayXf::Map(each.error, d_fft_len).sum() /
                       std::exp(2 * each.pilots->factor.log_gain);
        }
        return std::isfinite(sum) ? sum : 0;
    };
    for (size_t n = 0; n < d_tracks.size(); n++) {
        for (size_t age = 0; age < std::min<size_t>(d_tracks[n].steady, 2); age++)
            d_symbols[n].earlier[age] = d_tracks[n].earlier[age].data();
    }
    constexpr double kept = 1 - 1.0 / 64;
    d_pilots_error = kept * d_pilots_error + mean_error();
    update();
    d_error = kept * d_error + mean_error();
    for (size_t n = 0; n < d_tracks.size(); n++) {
        auto& earlier = d_tracks[n].earlier;
        std::swap(earlier[0], earlier[1]);
        earlier[0].assign(d_symbols[n].channel, d_symbols[n].channel + d_fft_len);
    }
}

void data_stage::refine_all(const std::vector<from_pilots>& pilots,
                            const inputs& in,
                            const estimate_outputs& out)
{
    // The first pass sweeps forward alone. Each later one also has the last one's
    // evidence from the symbols ahead, and only the last changes the outputs.
    constexpr int passes = 3;
    const size_t count = pilots.size(), antennas = d_tracks.size();
    std::vector<gr_complex> latest(count * antennas * d_fft_len),
        channel(antennas * d_fft_len);
    std::vector<float> errors(channel.size()), noises(channel.size());
    const auto channels = interleaved(latest.data(), antennas, d_fft_len);
    struct record {
        error_evidence evidence;
        error_belief from_later;
        ArrayXf variances;
        size_t steady;
    };
    std::vector<record> records(count * antennas);
    const auto steady_at = [&](size_t symbol, size_t n) {
        return symbol < count ? records[symbol * antennas + n].steady : 0;
    };

    for (int pass = 0; pass < passes; pass++) {
        for (size_t n = 0; n < antennas && pass; n++) {
            error_filter backward = d_tracks[n].filter;
            for (size_t symbol = count; symbol--;) {
                const pilot_estimate& own = pilots[symbol][n];
                record& kept = records[symbol * antennas + n];
                if (!own.modes)
                    continue;
                d_refiner.variances_of(own, kept.variances);
                backward.advance(kept.variances,
                                 symbol + 1 == count ||
                                     !runs_on(own, pilots[symbol + 1][n]));
                backward.predict(kept.from_later);
                backward.observe(kept.evidence);
            }
            d_tracks[n].last.modes = nullptr;
        }
        for (size_t symbol = 0; symbol < count; symbol++) {
            predict(pilots[symbol], in, out, symbol);
            for (size_t n = 0; n < antennas; n++) {
                link_symbol& own = d_symbols[n];
                const record& kept = records[symbol * antennas + n];
                if (pass && own.pilots->modes)
                    combine(
                        own.prior, kept.from_later, kept.variances.max(own.variances));
                for (size_t age = 0; age < 2; age++) {
                    if (age < d_tracks[n].steady)
                        own.earlier[age] = channels.at(symbol - 1 - age, n);
                    if (pass && age < steady_at(symbol + 1 + age, n))
                        own.later[age] = channels.at(symbol + 1 + age, n);
                }
                if (pass + 1 == passes)
                    continue;
                const auto copied = [&](auto* from, auto& to) {
                    return std::copy_n(from, d_fft_len, &to[n * d_fft_len]) - d_fft_len;
                };
                own.channel = copied(own.channel, channel);
                own.error = copied(own.error, errors);
                own.noise = copied(own.noise, noises);
                own.cleaned = nullptr;
            }
            update();
            for (size_t n = 0; n < antennas; n++) {
                record& kept = records[symbol * antennas + n];
                kept.evidence = d_symbols[n].evidence;
                kept.steady = d_tracks[n].steady;
                std::copy_n(d_symbols[n].channel, d_fft_len, channels.at(symbol, n));
            }
        }
    }
}

void data_stage::amend(channel_report& report) const
{
    if (report.empty())
        return;
    if (d_error > 0 && d_pilots_error > 0)
        std::get<double>(report.at("expected_nmse_db")) +=
            10 * std::log10(d_error / d_pilots_error);
    if (has_warning()) {
        const auto list = [&](const char* key) -> auto& {
            return std::get<std::vector<std::string>>(report.at(key));
        };
        list("warning_codes").push_back("constellation_mismatch");
        list("warnings")
            .push_back("The data do not fit the constellation, so the estimate is from "
                       "the pilots "
                       "alone; check its points and their size, and whether the data are "
                       "distorted.");
    }
}

} // namespace gr::pace
