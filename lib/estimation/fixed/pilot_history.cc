// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fixed/pilot_history.h"

#include <algorithm>

namespace gr::pace {

pilot_history::pilot_history(const packed_time_filter& filter)
{
    for (const packed_lane& lane : filter.lanes) {
        d_rings.push_back(
            { lane, aligned_vector<gr_complex>(size_t(lane.slots) * padded(lane.size)) });
        d_terms.resize(std::max<size_t>(d_terms.size(), lane.slots));
        d_sums.resize(lane.offset + padded(lane.size));
    }
}

bool pilot_history::has_shape_of(const pilot_history& other) const
{
    const auto alike = [](const ring& a, const ring& b) {
        return a.lane.size == b.lane.size && a.lane.slots == b.lane.slots;
    };
    return std::equal(d_rings.begin(),
                      d_rings.end(),
                      other.d_rings.begin(),
                      other.d_rings.end(),
                      alike);
}

void pilot_history::clear()
{
    // The start of a frame reads no slot that it has not filled.
    for (ring& each : d_rings)
        each.newest = each.now = 0;
}

void pilot_history::add(const kernel& arithmetic,
                        const packed_symbol& pilots,
                        const gr_complex* in)
{
    size_t first = 0;
    for (const int lane : pilots.lanes) {
        ring& into = d_rings[lane];
        into.newest = (into.newest + 1) % into.lane.slots;
        arithmetic.gather(in,
                          &pilots.bins[first],
                          &pilots.factors[first],
                          into.lane.size,
                          into.slot(into.newest));
        first += into.lane.size;
    }
}

void pilot_history::pass(const packed_symbol& pilots)
{
    for (const int lane : pilots.lanes)
        d_rings[lane].now = (d_rings[lane].now + 1) % d_rings[lane].lane.slots;
}

const gr_complex* pilot_history::filtered(const kernel& arithmetic, const time_taps& taps)
{
    for (const lane_taps& part : taps.lanes) {
        ring& from = d_rings[part.lane];
        int slot = (from.now - part.first_age + from.lane.slots) % from.lane.slots;
        for (size_t term = 0; term < part.weights.size(); term++) {
            d_terms[term] = from.slot(slot);
            slot = (slot ? slot : from.lane.slots) - 1;
        }
        arithmetic.weighted_sum(d_terms.data(),
                                part.weights.data(),
                                part.weights.size(),
                                from.lane.size,
                                &d_sums[from.lane.offset]);
    }
    return d_sums.data();
}

} // namespace gr::pace
