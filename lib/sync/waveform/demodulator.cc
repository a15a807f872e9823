// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/demodulator.h"

#include "sync/waveform/burst_finder.h"
#include "sync/waveform/continuous_finder.h"

namespace gr::pace {
namespace {

//! These stay in the processor's cache from one stage to the next.
constexpr size_t run_of_samples = 8192;
//! Evidence has room for a pattern, and for the symbols of a much longer FFT.
constexpr double least_evidence = 1 << 17, most_evidence = 1 << 20,
                 evidence_symbols = 160;
//! In stretches of evidence. Bursts count as locked for this long after the last, and
//! evidence gives way to any that is so much newer.
constexpr int patience = 32;
//! Or to any that is so much louder.
constexpr double louder = 1.25;

std::deque<waveform> forms_of(const waveform_spec& spec)
{
    std::deque<waveform> forms;
    forms.emplace_back(spec);
    if (spec.has_twin_words)
        forms.emplace_back(with_joined_prefixes(spec));
    return forms;
}

} // namespace

waveform_demodulator::waveform_demodulator(const waveform_spec& spec, int antennas)
    : d_forms(forms_of(spec)),
      d_signal(d_forms[0]),
      d_evidence_len(std::clamp(
          evidence_symbols * d_signal.symbol_len, least_evidence, most_evidence)),
      d_gathered(antennas)
{
    for (int antenna = 0; antenna < antennas && !spec.is_clean; antenna++)
        d_cancellers.emplace_back(spec.fft_len, spec.own_line, spec.has_own_dc);
    while (d_images.size() < d_cancellers.size())
        d_images.emplace_back(spec.usual_symbol_len, spec.own_image);
    restart();
}

void waveform_demodulator::restart()
{
    if (d_signal.frame_len)
        d_finder = std::make_unique<burst_finder>(d_forms, d_samples);
    else
        d_finder = std::make_unique<continuous_finder>(d_signal, d_samples);
    d_samples.assign(antennas(), sample_buffer(d_finder->padding()));
    d_opening.assign(d_cancellers.size(), { });
    for (tone_canceller& canceller : d_cancellers)
        canceller.reset();
    for (image_canceller& canceller : d_images)
        canceller.reset();
    d_earlier_samples = d_report.samples;
    d_earlier_breaks = d_report.sync.breaks;
    d_last_symbol.reset();
}

void waveform_demodulator::push(const std::vector<const gr_complex*>& in,
                                size_t count,
                                demodulated& out)
{
    std::vector<const gr_complex*> next = in;
    const size_t settling = d_opening.empty() ? 0 : d_cancellers[0].settling_len();
    for (size_t done = 0, run; done < count; done += run) {
        // Whole runs keep the evidence the same however the stream is divided.
        run = std::min(d_opening.empty()
                           ? run_of_samples - d_samples[0].end() % run_of_samples
                           : settling - d_opening[0].size(),
                       count - done);
        d_report.samples += run;
        if (d_opening.empty()) {
            process(next, run, out);
        } else {
            for (size_t antenna = 0; antenna < antennas(); antenna++)
                d_opening[antenna].insert(
                    d_opening[antenna].end(), next[antenna], next[antenna] + run);
            if (d_opening[0].size() == settling)
                release_opening(out);
        }
        for (const gr_complex*& each : next)
            each += run;
    }
}

//! The cancellers see it twice, so that DC is gone from the very first symbol.
void waveform_demodulator::release_opening(demodulated& out)
{
    const auto opening = std::exchange(d_opening, { });
    std::vector<gr_complex> unused(opening[0].size());
    std::vector<const gr_complex*> in;
    for (size_t antenna = 0; antenna < antennas(); antenna++) {
        in.push_back(opening[antenna].data());
        d_cancellers[antenna].process(in.back(), unused.size(), unused.data());
    }
    process(in, unused.size(), out);
}

void waveform_demodulator::process(const std::vector<const gr_complex*>& in,
                                   size_t count,
                                   demodulated& out)
{
    const int64_t first = d_samples[0].end();
    for (size_t antenna = 0; antenna < antennas(); antenna++) {
        if (d_signal.is_clean)
            d_samples[antenna].append(in[antenna], count);
        else
            d_cancellers[antenna].process(
                in[antenna], count, d_samples[antenna].append(count));
    }
    remove_images(first, count);
    const bool was_locked = d_report.is_locked;
    advance(std::nullopt, out);
    // The run in which a signal ends still holds some of it.
    if (!was_locked)
        gather_evidence(first, count);
    for (sample_buffer& antenna : d_samples)
        antenna.forget_before(std::min(d_finder->oldest(), antenna.end()));
}

void waveform_demodulator::remove_images(int64_t first, size_t count)
{
    d_report.image_db = NAN;
    for (size_t antenna = 0; antenna < d_images.size(); antenna++) {
        d_images[antenna].process(d_samples[antenna].at(first, count), count);
        d_report.image_db = std::fmax(d_report.image_db, d_images[antenna].image_db());
    }
}

void waveform_demodulator::finish(demodulated& out)
{
    if (!d_opening.empty())
        release_opening(out);
    const int64_t end = d_samples[0].end();
    for (sample_buffer& antenna : d_samples)
        antenna.append(d_finder->padding());
    const bool was_locked = d_report.is_locked;
    const size_t before = out.rows.size();
    advance(end, out);
    d_report.is_locked = was_locked || out.rows.size() > before;
    if (!d_report.is_locked)
        weigh_evidence();
    restart();
}

void waveform_demodulator::advance(std::optional<int64_t> end, demodulated& out)
{
    const size_t before = out.rows.size();
    d_finder->advance(end, out);
    for (auto row = out.rows.begin() + before; row < out.rows.end(); row++) {
        for (int64_t* place : { &row->sample_index, &row->origin, &row->window_start })
            *place += d_earlier_samples;
        d_report.symbols++;
        d_report.frames += row->starts_frame;
        d_report.cfo_carriers = row->cfo_carriers;
        d_last_symbol = d_samples[0].end();
    }
    d_report.sync = d_finder->status();
    d_report.sync.breaks += d_earlier_breaks;
    d_report.is_locked =
        d_report.sync.is_following ||
        (d_signal.frame_len && d_last_symbol &&
         d_samples[0].end() - *d_last_symbol < patience * int64_t(d_evidence_len));
}

void waveform_demodulator::gather_evidence(int64_t first, size_t count)
{
    for (size_t antenna = 0; antenna < antennas(); antenna++) {
        std::vector<gr_complex>& own = d_gathered[antenna];
        const gr_complex* const samples = d_samples[antenna].at(first, count);
        if (d_report.is_locked)
            own.clear();
        else
            own.insert(own.end(), samples, samples + count);
    }
    if (d_report.is_locked && !d_evidence.samples.empty())
        d_evidence = { d_evidence.number + 1, { } };
    if (d_gathered[0].size() >= d_evidence_len &&
        d_samples[0].end() % run_of_samples == 0)
        weigh_evidence();
}

void waveform_demodulator::weigh_evidence()
{
    double sum = 0;
    for (const std::vector<gr_complex>& own : d_gathered)
        sum += energy(own.data(), own.size());
    if (d_evidence.samples.empty() || sum > louder * d_evidence_power ||
        d_report.samples - d_evidence_end > patience * int64_t(d_evidence_len)) {
        d_evidence = { d_evidence.number + 1, d_gathered };
        d_evidence_power = sum;
        d_evidence_end = d_report.samples;
    }
    for (std::vector<gr_complex>& own : d_gathered)
        own.clear();
}

} // namespace gr::pace
