// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/dvbt/symbol_follower.h"

#include <variant>

namespace gr::pace::dvbt {

//! After a search that found nothing.
struct retry {
    int samples; //!< for the next search
    //! The samples to pass over first. Without it, those of this search are kept.
    std::optional<int64_t> pause;
};

struct synchroniser_spec {
    //! The same signal_spec as last time spares setting up anew.
    using finding = std::variant<std::pair<std::shared_ptr<signal_spec>, timing>, retry>;

    int search_samples = 0; //!< at first, and after a loss
    //! Of the samples to search, and how many have come since the last search.
    std::function<finding(const std::vector<gr_complex>&, int64_t)> acquire;
    symbol_follower::window_rule place_window;
    //! If given, it is asked now and then whether to search afresh.
    std::function<bool()> gives_up;
};

//! Samples in and symbols out: it searches, follows what it finds, and searches again.
class synchroniser
{
public:
    enum class event { needs_samples, has_symbol, has_no_signal };

    synchroniser(synchroniser_spec spec, bool wants_variances)
        : d_spec(std::move(spec)),
          d_wants_variances(wants_variances),
          d_search_samples(d_spec.search_samples)
    {
    }

    //! Takes samples up to the next event, and moves `in` past them. If they `are_last`,
    //! the symbols that wait for later ones come out too.
    event advance(const gr_complex*& in, const gr_complex* end, bool are_last = false);
    //! Whether that has an event to give without more samples.
    bool is_ready(bool has_ended = false) const;

    //! After `has_symbol`, take it with `give`.
    symbol_follower& follower() { return *d_follower; }

private:
    int64_t samples_wanted() const;
    //! False if that has failed.
    bool search();

    const synchroniser_spec d_spec;
    const bool d_wants_variances;
    std::optional<symbol_follower> d_follower;
    bool d_is_following = false;
    std::vector<gr_complex> d_samples;
    int64_t d_search_samples, d_samples_to_skip = 0, d_since_search = 0, d_symbols = 0;
};

} // namespace gr::pace::dvbt
