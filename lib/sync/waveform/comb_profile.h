// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/measurement.h"
#include "sync/waveform/paths.h"
#include "sync/waveform/waveform.h"

namespace gr::pace {

//! The mean delay profile of one kind of comb. It needs no likeness between one symbol's
//! channel and the next, but it repeats, so each path has aliases.
class comb_profile
{
public:
    //! How well a short channel explains the pilots.
    struct fit {
        double significance = 0;
        //! The share of their power that lies in one guard, over what chance puts there.
        //! It is NaN if the pilots are so far apart that any power would lie there.
        double within_guard = NAN;
        double above_floor = 0; //!< the share that is not spread evenly
    };

    comb_profile(const waveform& signal, const comb_kind& kind);

    //! The log-likelihood that a symbol's profile is this one's, and not that of noise.
    double compare(const std::vector<float>& profile) const;

    void accept(const std::vector<float>& profile);

    //! By how many samples the symbols since the last call were late. The past then
    //! counts for `kept`. `coherence` is that of the pilots from symbol to symbol.
    measurement settle(double kept, double coherence);

    fit explain() const;

    //! The strongest first, each at the alias that is nearest to that one.
    std::vector<path> paths() const;

    int spacing() const { return d_kind->spacing; }

    //! The samples between aliases.
    double alias_spacing() const { return double(d_signal->fft_len) / d_kind->spacing; }

    //! In one symbol, or 0 if none has had this comb.
    int pilots_seen() const { return d_looks > 0 ? d_kind->count : 0; }

    //! How much the profile has to say, against another's.
    double weight() const { return pilots_seen() * std::pow(d_looks, 0.25); }

private:
    double cell_len() const
    {
        return double(d_signal->fft_len) / d_kind->step / d_kind->size;
    }
    double resolution() const { return cell_len() * d_kind->size / d_kind->places; }
    float mean_at(int cell) const { return d_sum[cell & (d_kind->size - 1)] / d_looks; }
    //! The first cell and the count of those that may hold a path, with no alias twice.
    std::pair<int, int> range() const;
    measurement lateness() const;

    const waveform* d_signal;
    const comb_kind* d_kind;
    std::vector<float> d_sum, d_recent;
    double d_looks = 0, d_recent_looks = 0;
    float d_floor = 1, d_least_path = 1; //!< noise's level, and the most that it reaches
    std::vector<float> d_inverse;        //!< of the mean, with the noise levelled
    double d_mean_log = 0;
};

} // namespace gr::pace
