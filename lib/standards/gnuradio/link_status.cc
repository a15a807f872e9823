// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/gnuradio/link_status.h"

#include <algorithm>
#include <numeric>

namespace gr::pace {
namespace {

//! In packets.
constexpr double memory = 32;
//! A link that loses less works, and its few losses would point anywhere.
constexpr double least_loss = 0.1;
//! A tone that starts looks like a preamble once.
constexpr double chance_preambles = 3;

} // namespace

void link_status::add(fate latest, int64_t position)
{
    for (double& share : d_shares)
        share -= share / memory;
    d_shares[latest]++;
    if (latest != other_words || d_shares[latest] > chance_preambles)
        d_last_heard = position;
}

std::optional<diagnostic> link_status::diagnose(int64_t position, int64_t patience) const
{
    if (d_last_heard < position - patience)
        return diagnostic{
            "no_signal",
            "No preamble is heard; check the frequency, gain, sample rate and fft_len."
        };
    const double all = std::accumulate(d_shares.begin(), d_shares.end(), 0.0);
    if (d_shares[intact] > (1 - least_loss) * all)
        return std::nullopt;
    switch (std::max_element(d_shares.begin() + noise, d_shares.end()) -
            d_shares.begin()) {
    case clipping:
        return diagnostic{
            "clipping",
            "The samples are clipped; lower the gain of the receiver or the transmitter."
        };
    case other_words:
        return diagnostic{
            "other_sync_words",
            "Preambles arrive that have other sync words; give the transmitter's "
            "own sync_word1, sync_word2, carriers and cp_len."
        };
    case other_header:
        return diagnostic{
            "another_header",
            "Clean headers fail their check; give the transmitter's own header "
            "modulation, scramble_bits and occupied_carriers."
        };
    case other_modulation:
        return diagnostic{
            "another_modulation",
            "The payload has another modulation; it looks like bps_payload=" +
                std::to_string(seen_payload_bits) + "."
        };
    default:
        return diagnostic{
            "noise",
            "Packets are lost to noise, fading or interference; raise the gain, or "
            "send fewer bits on each carrier."
        };
    }
}

} // namespace gr::pace
