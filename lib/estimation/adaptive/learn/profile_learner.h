// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/alias_test.h"
#include "estimation/adaptive/learn/distortion.h"
#include "estimation/adaptive/learn/path_fit.h"

namespace gr::pace {

//! Learns one delay profile from the symbols of some links, each time starting from what
//! it found last.
class profile_learner
{
public:
    struct link {
        const pilot_grid& grid;
        symbol_list history;
        const ArrayXd& noise_shape;
        const std::vector<kept_symbol>& symbols;
        double gain = 1; //!< brings its noise to that of the others
    };

    struct evidence {
        std::vector<link> links; //!< the clearest first
        int bundle_blocks;
        double doppler = 0; //!< that the channel stays under, in cycles a symbol
        bool may_average = true;
        bool may_retry = false; //!< no stream is waiting
    };

    struct profile {
        path_model model;
        //! Empty for a spectrum, whose points need no blurring.
        ArrayXd delay_errors;
        double resolution = 0;
        double penalised_likelihood = -std::numeric_limits<double>::infinity();
        std::pair<double, double> further_drift{
            0, std::numeric_limits<double>::infinity()
        };
        bool is_complete = false, is_averaged = false, is_ambiguous = false;
        lasting_noise lasting = { };
        std::vector<snapshot_groups> looks = { }; //!< of each link, after its gain
    };

    explicit profile_learner(const pilot_grid& grid);

    //! Without paths if the symbols show none.
    profile learn(const evidence& given, const std::optional<path_model>& start);

    //! The profile as one of several links has it, in that link's units. Empty if it
    //! shows no signal, unless its antenna `is_alive` and it may be in a fade. `looks` is
    //! how many independent ones it has had.
    std::optional<path_model> share_of(const profile& found,
                                       const evidence& given,
                                       size_t link,
                                       double looks,
                                       bool is_alive) const;

    //! Averages over as long as the channel holds still, if that is a few pilot cycles.
    static std::optional<averaged_snapshots> averages(const link& given, double doppler);
    const delay_prior& prior() const { return d_prior; }

private:
    std::vector<snapshot_groups> snapshots_of(const evidence& given);
    profile learn(const snapshot_groups& groups,
                  const evidence& given,
                  const std::optional<path_model>& start);
    bool shows_aliases() const;
    path_model relocated(path_model start) const;
    profile fitted(const snapshot_groups& groups, path_model start) const;

    const pilot_grid& d_grid;
    delay_prior d_prior;
    double d_noise_bound = 0; //!< by how the present evidence repeats
    bool d_is_averaged = false;
};

} // namespace gr::pace
