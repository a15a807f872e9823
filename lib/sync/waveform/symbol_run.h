// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <deque>
#include <optional>

namespace gr::pace {

//! Each is the log of how much likelier the expected symbol is than another.
struct symbol_verdict {
    std::optional<double> by_pilots; //!< if it should have any
    double by_prefix = 0;
    //! It has its usual power and does not repeat, as when samples are lost within it.
    bool is_spliced = false;
};

/*!
 * Decides how far a run of symbols holds, by Page's cumulative sum. A symbol is confirmed
 * once later pilots have shown that nothing was lost up to them. So an impulse is ridden
 * out, and nothing after a break is confirmed.
 */
class symbol_run
{
public:
    //! Evidence that chance gives once in 20,000 times.
    static constexpr double decisive = 10;

    //! A burst's symbols without pilots must show their prefix. In a continuous signal
    //! they may be empty.
    explicit symbol_run(bool is_burst) : d_is_burst(is_burst) { }

    //! Returns what the symbol counted for.
    double add(const symbol_verdict& verdict);

    int64_t confirmed() const { return d_confirmed; }
    bool is_lost() const;
    bool is_spliced() const { return d_is_spliced; }

    //! Whether the latest symbols are there too, as far as can be told.
    bool is_whole() const { return !is_lost() && d_peak - d_total < decisive; }

    //! The symbols that are right, given that no more will be added.
    int64_t kept() const;

private:
    struct pending {
        symbol_verdict verdict;
        double total;
    };

    bool d_is_burst, d_is_spliced = false;
    double d_total = 0, d_peak = 0;
    int64_t d_confirmed = 0;
    size_t d_up_to_peak = 0; //!< of those that are pending
    std::deque<pending> d_pending;
};

} // namespace gr::pace
