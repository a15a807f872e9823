// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/dvbt/cell_record.h"
#include "standards/dvbt/frame_reader.h"
#include "sync/rate_converter.h"
#include "sync/waveform/demodulator.h"

#include <variant>

namespace gr::pace::dvbt {

//! What a search has found. The same signal_spec as last time spares setting up anew.
struct finding {
    std::shared_ptr<signal_spec> signal;
    conversion input;
    double nominal_ratio; //!< that the input would have with a perfect clock
};

//! After a search that found nothing.
struct retry {
    int samples; //!< for the next search
    //! The samples to pass over first. Without it, those of this search are kept.
    std::optional<int64_t> pause;
};

struct synchroniser_spec {
    using outcome = std::variant<finding, retry>;

    int search_samples = 0; //!< at first, and after a loss
    //! Of the samples to search, and how many have come since the last search.
    std::function<outcome(const std::vector<gr_complex>&, int64_t)> search;
    adaptive_stream::listener on_learned;
    //! If given, it is asked now and then whether to search afresh.
    std::function<bool()> gives_up;
};

//! Samples in and symbols out: it searches, has waveform_demodulator follow what it
//! finds, and searches again once that has been without it for a while.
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
    event advance(const gr_complex*& in, const gr_complex* end, bool are_last);
    //! Whether that has anything to do without more samples.
    bool is_ready(bool has_ended) const;

    //! After `has_symbol`, take it with `give`.
    frame_reader& reader() { return *d_reader; }
    const clock_figures& clocks() const { return d_clocks; }

private:
    struct link {
        explicit link(const finding& found);

        const conversion input;
        rate_converter converter;
        waveform_demodulator demodulator;
        int64_t taken = 0;    //!< of the input's samples
        int64_t unlocked = 0; //!< of the signal's own, in a row
        bool has_ended = false;
        std::deque<std::pair<int64_t, int64_t>> gaps; //!< in the signal's own samples
        demodulated symbols;
        size_t next = 0; //!< of those
    };

    int64_t samples_wanted() const;
    bool has_rows() const { return d_link && d_link->next < d_link->symbols.rows.size(); }
    //! False if that has failed.
    bool search();
    void demodulate(bool are_last);
    //! False at a break.
    bool read_row();
    std::vector<gap_filler::gap> gaps_of(const demodulated::row& row);

    const synchroniser_spec d_spec;
    const bool d_wants_variances;
    std::optional<link> d_link;
    std::optional<frame_reader> d_reader;
    clock_figures d_clocks;
    std::vector<gr_complex> d_samples;
    int64_t d_search_samples, d_samples_to_skip = 0, d_since_search = 0;
    int64_t d_symbols = 0; //!< since the last break
};

} // namespace gr::pace::dvbt
