// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/profile_learner.h"
#include "estimation/adaptive/model/link_model.h"

namespace gr::pace {

enum class learning_aim {
    follow, //!< the symbols to come
    hurry,  //!< the same after a change, so the newest symbols must not be averaged away
    smooth, //!< the symbols so far, which hold nothing unforeseen to allow for
    design  //!< fixed weights, for which the receiver's motion is part of the channel
};

//! From screened pilots to everything that the filter needs to know. Links with like
//! pilots share their delays, their clock and their Doppler spectrum.
class statistics_learner
{
public:
    struct link {
        const pilot_grid& grid;
        const pilot_symbols& history; //!< at least one
        const std::vector<kept_symbol>& whole_symbols;
        ArrayXd noise_shape;
        std::optional<double> noise = { }; //!< once screening knows it
        std::optional<channel_dynamics>
            dynamics = { }; //!< that the history was screened with
        int64_t since = 0;  //!< earlier symbols had other paths
        int antenna = 0;
    };

    explicit statistics_learner(const pilot_grid& grid) : d_grid(grid), d_profiles(grid)
    {
    }

    //! A model for each link whose history shows a signal, and null for the others.
    std::vector<std::shared_ptr<const link_model>> learn(const std::vector<link>& links,
                                                         learning_aim aim);
    void forget();

private:
    using profile = profile_learner::profile;
    struct member;

    std::deque<member> members_of(const std::vector<link>& links) const;
    void centre_packets(std::deque<member>& members);
    profile_learner::evidence evidence_of(std::deque<member>& members);
    double doppler_of(const member& own) const;
    void settle_cfo_alias(member& own) const;
    profile learn_with_drift(std::deque<member>& members,
                             const profile_learner::evidence& given);
    void share_out(std::deque<member>& members,
                   const profile& found,
                   const profile_learner::evidence& given,
                   bool is_alone) const;
    path_set
    blurred(const profile& found, const path_model& model, const member& own) const;
    void set_modes(member& own, const profile& found, const path_model& model) const;

    const pilot_grid& d_grid;
    profile_learner d_profiles;
    std::optional<path_model> d_paths;
    learning_aim d_aim = learning_aim::follow;
    int d_bundle_blocks = 0;
    bool d_has_partner = false;
    //! Samples that an error of the drift may have moved the paths.
    double d_drift_spread = 0;
};

} // namespace gr::pace
