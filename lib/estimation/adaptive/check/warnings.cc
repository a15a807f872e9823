// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/check/warnings.h"

#include "kernel/diagnostic.h"

namespace gr::pace {
namespace {

const diagnostic wordings[] = {
    { "no_signal",
      "The pilots no longer show a signal; check the transmitter, the gain and the "
      "tuning." },
    { "out_of_range",
      "The symbols are too large or too small for single precision, so the estimate and "
      "its variances cannot be trusted; scale them to between 1e-15 and 1e15." },
    { "out_of_step",
      "Symbols were lost, and the pilots' pattern has been found again; avoid overflows, "
      "or mark each frame with frame_tag or frame_starts." },
    { "model_mismatch",
      "The pilots often disagree with the learned channel; check the layout, "
      "delay_range, and that frame tags mark every frame." },
    { "unsteady_interference",
      "What has been learned does not fit how the pilots repeat, most likely because of "
      "interference. The SNR was measured from the pilots instead; do not trust the "
      "Doppler, the delay spread or the expected error." },
    { "interference",
      "Interference covers much of the band, and the SNR is that of the rest; see "
      "interfered_carriers." },
    { "too_fast",
      "The channel changes too fast for the pilots, so symbols without any cannot be "
      "trusted; send pilots more often." },
    { "ambiguous_delay",
      "The pilots cannot tell the paths' delays from others that are as plausible, so "
      "some may be misplaced; give delay_range." },
    { "beyond_prefix",
      "The paths spread further than the prefix, so symbols interfere with each other; "
      "use a longer prefix." },
    { "undeclared_bundles",
      "The precoder changes every # resource blocks; declare that with bundle_prb." },
    { "undeclared_precoder",
      "The precoder or the phase changes with each slot; declare that with bundle_prb or "
      "frequency_hz." },
    { "shared_pilots",
      "Another port shares these pilots, and its data interferes; give both layouts to "
      "mimo_estimator or estimate." },
    { "irregular_codes",
      "The ports' codes are irregular, so they are told apart as if neighbouring pilots "
      "had the same channel; that limits the accuracy." },
    { "data_mismatch",
      "The data show that the channel or the phase changes between pilots, so symbols "
      "without any cannot be trusted; check frequency_hz, or send pilots more often." },
    { "pilot_power",
      "The data are weaker than the pilots imply, so the estimate is too large; give the "
      "layout the pilots' true power." },
    { "iq_imbalance",
      "An I/Q image passes for part of the channel; correct the radio's I/Q imbalance, "
      "or use pilots whose values change." },
};
static_assert(std::size(wordings) == size_t(warning::count));

} // namespace

void warning_set::write(channel_report& into, int bundle_blocks) const
{
    std::vector<diagnostic> warnings;
    for (size_t n = 0; n < d_bits.size(); n++) {
        if (!d_bits[n])
            continue;
        std::string& sentence = warnings.emplace_back(wordings[n]).sentence;
        if (const size_t at = sentence.find('#'); at != std::string::npos)
            sentence.replace(at, 1, std::to_string(bundle_blocks));
    }
    write_warnings(warnings, into);
}

} // namespace gr::pace
