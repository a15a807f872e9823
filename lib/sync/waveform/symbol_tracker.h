// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/pilot_rotation.h"
#include "sync/waveform/prefix_profile.h"
#include "sync/waveform/symbol_run.h"

namespace gr::pace {

/*!
 * Follows a signal's clock, carrier and paths from symbol to symbol, in either direction,
 * and judges whether each symbol is the one that it expects. It follows no phase: a
 * channel's own stays in the symbols.
 */
class symbol_tracker
{
public:
    //! What a survey has to say for the place in the pattern and the offset that it took.
    struct support {
        double by_delay = 0,
               by_time = 0; //!< significances of the two, as in comb_profile
        measurement turn;   //!< as in pilot_rotation
        int64_t middle = 0; //!< of the stretch in which the prefixes repeat

        double total() const { return by_delay + by_time; }
    };

    //! The main paths should lie near the middle of the guard.
    symbol_tracker(const waveform& signal,
                   const antenna_samples& samples,
                   symbol_meter& meter,
                   const symbol_clock& clock);

    //! Learns from these symbols without judging them, and stops in their middle. It must
    //! be the first thing that a tracker does.
    support survey(int64_t first, int count);

    //! After a survey, corrects the clock and places the window.
    void conclude();

    //! A fresh tracker on the same clock and paths, with delay 0 at the window.
    symbol_tracker renewed() const;

    //! After that, whether the pilots are as the layout has them, and not merely like
    //! them.
    bool has_matching_pilots() const;

    //! What the survey alone showed of the whole offsets.
    const radio_errors& measured() const { return d_measured; }

    //! In place of that.
    void adopt(const radio_errors& known);

    //! Whether the samples hold that symbol.
    bool can_read(int64_t position) const;
    symbol_verdict step(int64_t position);

    //! The log of how much likelier the power is the signal's than the noise's, so many
    //! symbols after that position.
    double power_evidence(int64_t position, int symbols_later) const;

    //! For a step that does not follow on from the last.
    void forget_pilots() { d_rotation.forget_pilots(); }

    //! As far as it knows now.
    symbol_clock clock_at(int64_t position) const;
    double cycles_per_sample_a_symbol() const { return d_drift; }
    double window() const { return d_placement.window; }
    double first_path() const { return d_placement.first_path; }
    const std::vector<path>& paths() const { return d_paths; }
    int pilot_spacing() const { return best_profile().spacing(); }
    int most_pilots() const { return densest_profile().pilots_seen(); }
    double prefix_coherence() const { return d_prefix.usual_coherence(); }
    const pilot_rotation& rotation() const { return d_rotation; }

    //! Where that symbol's prefix begins on the first path, and where its body ends
    //! there.
    double start_of(int64_t position) const;
    double end_of(int64_t position) const;

private:
    struct errors {
        measurement cfo, lateness, stretch;
    };

    double loudness(int64_t position, int symbols_later) const;
    void move_to(int64_t position);
    bool has_silent_ports(const symbol_reading& reading);
    void accept(const symbol_reading& reading);
    errors settle(double kept);
    void correct(const errors& found);
    void place();
    const comb_profile& best_profile() const;
    const comb_profile& densest_profile() const;

    const waveform* d_signal;
    const antenna_samples* d_samples;
    symbol_meter* d_meter;
    symbol_clock d_clock;
    double d_drift = 0;
    ramp_filter d_carrier, d_timing; //!< in carriers and in samples
    pilot_rotation d_rotation;
    std::vector<comb_profile> d_profiles; //!< by kind
    prefix_profile d_prefix;
    band_ripple d_ripple;
    std::vector<path> d_paths;
    double d_cyclic_delay = 0; //!< see prefix_shape
    prefix_profile::placement d_placement{ 0, 0 };

    errors d_surveyed;
    radio_errors d_measured;
    double d_pilot_power = 0;    //!< in the survey
    int d_tones_lead = 0;        //!< its symbols that were like tones, less the others
    double d_loudest_pilots = 0; //!< of late, over their symbol's power
    bool d_is_in_step = true;    //!< by the latest pilots
    int d_unsettled = 0, d_unsettled_with_pilots = 0, d_unplaced = 0;
};

} // namespace gr::pace
