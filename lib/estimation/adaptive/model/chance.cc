// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/model/chance.h"

namespace gr::pace {
namespace {

//! The log-likelihood that a step must gain. Chance gives one in about 100 sequences.
constexpr double level_step_penalty = 9;
//! A spike is held against this many values on each side.
constexpr Index spike_reach = 3;
//! Less than 1 dB is not worth telling apart, however clear.
constexpr double least_ratio = 1.25;
//! A short stretch needs 3 dB, as it is the pick of many.
constexpr double least_hump = 2;

//! Where a short, loud stretch starts, or 0. Far from both ends, no one step would show
//! it.
Index find_hump(const ArrayXd& sums, const ArrayXd& counts, Index first, Index end)
{
    const double sum = sums[end] - sums[first], count = counts[end] - counts[first];
    double most = 2 * level_step_penalty;
    Index best = 0;
    for (Index length = 2 * (spike_reach + 1); 4 * length <= end - first; length *= 2) {
        for (Index at = first + 1; at + length < end; at += length / 2) {
            const double own = sums[at + length] - sums[at],
                         weight = counts[at + length] - counts[at];
            const double rest = count - weight;
            if (counts[at] - counts[first] < 1 || weight < 1 || !(sum > own) ||
                own * rest < least_hump * (sum - own) * weight)
                continue;
            const double gain = count * std::log(sum / count) -
                                weight * std::log(own / weight) -
                                rest * std::log((sum - own) / rest);
            if (gain > most) {
                most = gain;
                best = at;
            }
        }
    }
    return best;
}

//! Binary segmentation, from running sums of power and of counts.
void split(
    const ArrayXd& sums, const ArrayXd& counts, Index first, Index end, ArrayXd& out)
{
    const auto mean = [&](Index from, Index to) {
        return std::max((sums[to] - sums[from]) / (counts[to] - counts[from]),
                        std::numeric_limits<double>::min());
    };
    const auto cost = [&](Index from, Index to) {
        return (counts[to] - counts[from]) * std::log(mean(from, to));
    };
    double least = cost(first, end) - level_step_penalty;
    Index best = 0;
    for (Index at = first + 1; at < end; at++) {
        if (counts[at] - counts[first] < 1 || counts[end] - counts[at] < 1)
            continue;
        const double ratio = mean(first, at) / mean(at, end);
        if (ratio < least_ratio && ratio > 1 / least_ratio)
            continue;
        if (const double both = cost(first, at) + cost(at, end); both < least) {
            least = both;
            best = at;
        }
    }
    if (best || (best = find_hump(sums, counts, first, end))) {
        split(sums, counts, first, best, out);
        split(sums, counts, best, end, out);
    } else {
        out.segment(first, end - first) = mean(first, end);
    }
}

} // namespace

double lasting_share(const ArrayXd& all, double looks, double cells, double quiet_share)
{
    const Index size = std::max<Index>(quiet_share * all.size(), 1);
    Index quietest = 0;
    for (Index first = 0; first + size <= all.size(); first += (size + 3) / 4) {
        if (all.segment(first, size).sum() < all.segment(quietest, size).sum())
            quietest = first;
    }
    const ArrayXd powers = all.segment(quietest, size);

    // Between the quartiles of a Gaussian and of an exponential, and the standard error
    // of that range for one value.
    constexpr double gaussian_range = 1.35, exponential_range = 1.1, range_error = 1.2;
    const double range =
                     (quantile(powers, 0.75) - quantile(powers, 0.25)) / median(powers),
                 by_chance = gaussian_range / std::sqrt(looks) *
                             (1 + one_in_a_hundred * range_error /
                                      std::sqrt(quiet_share * cells));
    return range > by_chance ? std::min(std::sqrt(square(range) - square(by_chance)) /
                                            exponential_range,
                                        1.0)
                             : 0;
}

ArrayXd piecewise_powers(const ArrayXd& measured, const ArrayXd& counts)
{
    const Index size = measured.size();
    pool::vector<Index> known, spikes;
    known.reserve(size);
    for (Index i = 0; i < size; i++) {
        if (counts[i] >= 1)
            known.push_back(i);
    }
    if (known.empty())
        return ArrayXd::Constant(size, (measured * counts).sum() / counts.sum());
    ArrayXd valid(known.size());
    for (size_t n = 0; n < known.size(); n++)
        valid[n] = measured[known[n]];
    const double usual = median(valid);
    ArrayXd kept = counts;
    for (Index n = 0; n < valid.size(); n++) {
        if (valid[n] <= least_ratio * usual)
            continue;
        const double limit = least_ratio * chi2_limit(counts[known[n]], one_in_100_000) /
                             chi2_limit(counts[known[n]], 0);
        const Index first = std::max<Index>(n - spike_reach, 0),
                    end = std::min(n + spike_reach + 1, valid.size());
        if (valid[n] > limit * usual &&
            valid[n] > limit * median(valid.segment(first, end - first))) {
            spikes.push_back(known[n]);
            kept[known[n]] = 0;
        }
    }
    ArrayXd sums = ArrayXd::Zero(size + 1), totals = sums, out(size);
    for (Index i = 0; i < size; i++) {
        sums[i + 1] = sums[i] + measured[i] * kept[i];
        totals[i + 1] = totals[i] + kept[i];
    }
    split(sums, totals, 0, size, out);
    for (const Index spike : spikes)
        out[spike] = measured[spike];
    return out;
}

} // namespace gr::pace
