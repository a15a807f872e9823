// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/synchroniser.h"

#include <algorithm>
#include <utility>

namespace gr::pace::dvbt {

int64_t synchroniser::samples_wanted() const
{
    const int64_t end = d_is_following ? d_follower->window_end() : d_search_samples;
    return std::max<int64_t>(end - int64_t(d_samples.size()), 0);
}

bool synchroniser::is_ready(bool has_ended) const
{
    return samples_wanted() == 0 ||
           (has_ended && d_is_following && d_follower->waiting());
}

synchroniser::event
synchroniser::advance(const gr_complex*& in, const gr_complex* end, bool are_last)
{
    const int64_t skipped = std::min<int64_t>(d_samples_to_skip, end - in);
    d_samples_to_skip -= skipped;
    in += skipped;
    d_since_search += skipped;
    while (true) {
        const int64_t count = std::min<int64_t>(samples_wanted(), end - in);
        d_samples.insert(d_samples.end(), in, in + count);
        in += count;
        d_since_search += count;
        if (samples_wanted())
            return is_ready(are_last) ? event::has_symbol : event::needs_samples;
        if (!d_is_following) {
            if (!search())
                return event::has_no_signal;
            continue;
        }
        const int64_t first = d_follower->window_start(), done = d_follower->window_end();
        d_is_following = first >= 0 && d_follower->read(&d_samples[first]);
        if (++d_symbols % symbols_per_frame == 0 && d_spec.gives_up && d_spec.gives_up())
            d_is_following = false;
        d_samples.erase(d_samples.begin(), d_samples.begin() + done);
        d_follower->move_origin(done);
        if (!d_is_following)
            return event::has_no_signal;
        if (d_follower->has_read_ahead())
            return event::has_symbol;
    }
}

bool synchroniser::search()
{
    const synchroniser_spec::finding outcome =
        d_spec.acquire(d_samples, std::exchange(d_since_search, 0));
    if (const retry* const next = std::get_if<retry>(&outcome)) {
        d_search_samples = next->samples;
        if (!next->pause)
            return true;
        d_samples_to_skip = *next->pause;
    } else {
        const auto& [signal, found] = std::get<0>(outcome);
        d_search_samples = d_spec.search_samples;
        if (!d_follower || d_follower->spec() != signal)
            d_follower.emplace(signal, d_spec.place_window, d_wants_variances);
        d_follower->restart(found);
        d_is_following = d_follower->window_start() >= 0;
    }
    if (!d_is_following)
        d_samples.clear();
    return d_is_following;
}

} // namespace gr::pace::dvbt
