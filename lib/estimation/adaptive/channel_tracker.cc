// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/channel_tracker.h"

#include "kernel/require.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! Bands whose edges differ by no more than this share have the same resolution.
constexpr double same_band = 0.1;

//! Whether both resolve the same delays, and mistake the same ones for each other.
bool are_alike(const pilot_grid& a, const pilot_grid& b)
{
    return common_step(a.pilot_carriers) == common_step(b.pilot_carriers) &&
           a.joint_spacing == b.joint_spacing &&
           a.combs[a.densest].spacing == b.combs[b.densest].spacing &&
           a.spec.partner_delay == b.spec.partner_delay &&
           std::abs(a.band.first - b.band.first) + std::abs(a.band.end - b.band.end) <=
               same_band * a.band.width();
}

} // namespace

channel_tracker::channel_tracker(const array_spec& spec, bool is_live)
    : grids(spec.virtual_ports.begin(), spec.virtual_ports.end()),
      d_is_mixed(spec.is_mixed()),
      d_search(grids[0]),
      d_alarms(spec.antennas * grids.size())
{
    for (const std::vector<gr_complex>& port : spec.mix)
        require(port.size() == grids.size(), "the ports' parts do not fit together");
    for (size_t n = 0; n < d_alarms.size(); n++) {
        const pilot_grid& grid =
            links.emplace_back(grids[n % grids.size()], is_live).grid();
        auto found =
            std::find_if(d_families.begin(), d_families.end(), [&](const family& each) {
                return are_alike(each.grid, grid);
            });
        if (found == d_families.end())
            found = d_families.emplace(found, grid, is_live);
        found->links.push_back(n);
    }
}

bool channel_tracker::take(const std::vector<const gr_complex*>& antennas,
                           size_t n,
                           frame_place place)
{
    bool has_learned = false;
    for (family& group : d_families) {
        bool has_pilots = false;
        std::optional<update_reason> gravest;
        for (const size_t link : group.links) {
            const link_tracker::news found = links[link].take(
                antennas[link / grids.size()] + n * group.grid.spec.fft_len, place);
            if (found.has_forgotten)
                group.forget();
            has_pilots |= found.has_pilots;
            d_alarms[link] = found.alarm;
            // A link's first pilots must not wait for the others' turn to learn.
            if (found.has_pilots && links[link].history().size() == 1)
                group.schedule.make_due();
            gravest = std::max(gravest, found.alarm);
        }

        if (const auto reason =
                has_pilots ? group.schedule.update(gravest) : std::nullopt)
            has_learned |=
                learn(group,
                      *reason,
                      *reason > update_reason::outgrown ? learning_aim::hurry
                                                        : learning_aim::follow);
    }
    keep_in_step(antennas, n);
    return has_learned;
}

void channel_tracker::keep_in_step(const std::vector<const gr_complex*>& antennas,
                                   size_t n)
{
    // Before its first pilots, nothing says that a stream is out of step.
    if (!(d_has_had_pilots |= grids[0].comb_of(links[0].place().row()) >= 0))
        return;
    if (!std::all_of(links.begin(), links.end(), std::mem_fn(&link_tracker::is_lost)))
        return d_search.cancel();
    std::vector<const gr_complex*> symbols;
    for (const gr_complex* antenna : antennas)
        symbols.push_back(antenna + n * grids[0].spec.fft_len);
    if (const std::optional<int> behind = d_search.take(symbols, links[0].place())) {
        for (link_tracker& link : links)
            link.realign(*behind);
        for (family& group : d_families) {
            if (links[group.links[0]].history().empty())
                group.forget();
        }
    }
}

void channel_tracker::catch_up()
{
    for (family& group : d_families)
        learn(group, update_reason::due, learning_aim::smooth);
}

bool channel_tracker::learn(family& group, update_reason reason, learning_aim aim)
{
    std::vector<link_tracker*> learning;
    std::vector<statistics_learner::link> evidence;

    for (const size_t number : group.links) {
        link_tracker& link = links[number];
        if (aim == learning_aim::smooth ? link.history().empty() : !link.can_learn())
            continue;
        learning.push_back(&link);
        evidence.push_back(link.evidence(
            reason == update_reason::due ? std::nullopt : d_alarms[number]));
        evidence.back().antenna = number / grids.size();
        if (link.is_hurried())
            aim = aim == learning_aim::follow ? learning_aim::hurry : aim;
    }

    const std::vector<std::shared_ptr<const link_model>> updates =
        group.learner.learn(evidence, aim);
    std::optional<double> looks;
    for (size_t n = 0; n < learning.size(); n++) {
        if (updates[n])
            looks = std::max(looks.value_or(0), updates[n]->looks);
        learning[n]->adopt(updates[n], reason);
    }
    group.schedule.learned(reason, looks);

    return looks.has_value();
}

void channel_tracker::forget()
{
    for (link_tracker& link : links)
        link.forget();
    for (family& group : d_families)
        group.forget();
}

pool::vector<warning_set>
channel_tracker::warnings(const std::vector<data_monitor>& data) const
{
    pool::vector<warning_set> all;
    for (const link_tracker& link : links)
        all.push_back(link.warnings(data[all.size() / grids.size()]));
    return all;
}

channel_report channel_tracker::report(const std::vector<data_monitor>& data) const
{
    if (links.size() == 1)
        return links[0].report(data[0]);
    std::vector<std::vector<channel_report>> antennas(data.size());
    for (size_t n = 0; n < links.size(); n++)
        antennas[n / grids.size()].push_back(links[n].model()
                                                 ? links[n].report(data[n / grids.size()])
                                                 : channel_report());
    return merged(antennas, !d_is_mixed);
}

} // namespace gr::pace
