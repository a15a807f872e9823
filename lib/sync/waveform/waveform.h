// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/pace/api.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace gr::pace {

//! What a receiver is told. A position counts symbols from the start of a frame, and the
//! tables by position hold the sync words and then one cycle. DC is the middle bin.
struct waveform_spec {
    int fft_len = 0, n_sync_words = 0;
    int frame_len = 0; //!< 0 for a continuous signal
    std::vector<std::vector<std::vector<gr_complex>>> pilots; //!< by row, port and bin
    std::vector<int> rows, prefixes;                          //!< by position
    //! By position, the samples before the body that come again `fft_len` later. That is
    //! more than the prefix where a known symbol follows its twin directly.
    std::vector<int> repeats;
    std::vector<bool> is_silent; //!< by row
    std::vector<bool> is_used;   //!< by bin
    double max_cfo = 0;          //!< in carriers
    double own_line = 0;         //!< see tone_search
    int usual_symbol_len = 0;    //!< with its prefix; see image_canceller for both
    double own_image = 0;
    bool has_own_dc = false, shifted = true;
    bool has_twin_words = false; //!< the first two are alike, and each has a prefix
    bool is_clean = false;       //!< the samples are finite, and need no tones cancelled
    //! Once a continuous signal has settled, its clocks are followed by one symbol in so
    //! many. That suits symbols with hundreds of pilots. It should be prime to the cycle.
    int reading_stride = 1;
    //! For a decoder that finds bad symbols by itself, and takes long to start again. If
    //! it is not 0, only the pilots can break a run, and the symbols go on through a
    //! break of up to so many if the signal has slipped by under a guard.
    int longest_bridge = 0;
};

//! With both prefixes before the first of twin words, as 802.11 sends them.
waveform_spec with_joined_prefixes(waveform_spec spec);

//! Pilots that are alike in number and spacing, and so share a delay profile.
struct comb_kind {
    int step;    //!< which divides every distance between the pilots
    int spacing; //!< the commonest distance
    int places;  //!< steps from the first pilot to the last, and one more
    int count;
    int size; //!< of the profile, which covers fft_len / step samples
};

//! One port's pilots in one symbol.
struct pilot_set {
    int port;
    int kind; //!< -1 for a lone pilot
    std::vector<int> bins;
    std::vector<gr_complex> undo; //!< each one's phase
    std::vector<int> teeth;       //!< the places in `bins` of those that form the comb
};

//! The geometry of a signal, in the transmitter's samples.
class PACE_API waveform : public waveform_spec
{
public:
    explicit waveform(const waveform_spec& spec);

    int cycle() const { return rows.size() - n_sync_words; }
    int prefix(int64_t position) const { return prefixes[index(position)]; }
    int repeat(int64_t position) const { return repeats[index(position)]; }
    bool sends_at(int64_t position) const { return !is_silent[rows[index(position)]]; }
    const std::vector<pilot_set>& pilots_at(int64_t position) const
    {
        return d_sets[rows[index(position)]];
    }
    int pilot_count(int64_t position) const;
    //! By bin, 1 for a cell that is used and is no pilot, and else 0.
    const std::vector<float>& data_at(int64_t position) const
    {
        return d_data[rows[index(position)]];
    }

    //! Where the symbol begins, after its prefix.
    int64_t body(int64_t position) const;

    //! A start of the cycle that lies so far on that no search back leaves the cycles.
    int64_t distant_start() const { return n_sync_words + (int64_t(cycle()) << 20); }

    int ports;
    int guard;         //!< the shortest repeat, within which the paths should lie
    int margin;        //!< beyond which no path is looked for, on either side of that
    int width;         //!< of the band, in carriers
    double symbol_len; //!< on average
    double sharing;    //!< the ports that send on a pilot's cell, on average
                       //! They do if they come again, a good part of a burst later.
    bool pilots_show_clock;
    std::vector<comb_kind> kinds;
    //! Whether a comb has aliases within the delays that a path may have.
    bool has_aliases() const;
    //! As it would be heard with I and Q swapped. That has no mirror of its own.
    std::unique_ptr<const waveform> mirror;

private:
    waveform(waveform_spec spec, std::unique_ptr<const waveform> mirrored);

    size_t index(int64_t position) const
    {
        return position < n_sync_words
                   ? position
                   : n_sync_words + (position - n_sync_words) % cycle();
    }
    int kind_of(const std::vector<int>& bins);

    std::vector<std::vector<pilot_set>> d_sets; //!< by row
    std::vector<std::vector<float>> d_data;     //!< likewise
    std::vector<int64_t> d_bodies;
    int64_t d_cycle_len = 0;
};

} // namespace gr::pace
