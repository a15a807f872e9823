// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/pace/api.h>

#include <memory>
#include <string>
#include <vector>

namespace gr::pace {

/*!
 * \brief Where an OFDM signal has its pilots and data. Immutable, so blocks may share it.
 *
 * A frame is the sync words and then a period of symbols that repeats. Whatever makes a
 * layout throws std::invalid_argument if it is given none, or one that is too large.
 */
class PACE_API layout
{
public:
    using sptr = std::shared_ptr<layout>;

    /*!
     * \brief From the stock carrier allocator's arguments. The first three lists have a
     * set for each symbol, and each cycles by its own length.
     * \param fft_len bins in a symbol
     * \param occupied_carriers data carriers; DC is 0, and negative numbers are fine
     * \param pilot_carriers pilot carriers; a set may be empty
     * \param pilot_symbols pilot values, of any magnitude but 0
     * \param sync_words whole symbols that open a frame; their non-zero bins are pilots
     * \param shifted whether DC is at bin fft_len / 2 rather than 0
     */
    static sptr make(int fft_len,
                     const std::vector<std::vector<int>>& occupied_carriers,
                     const std::vector<std::vector<int>>& pilot_carriers,
                     const std::vector<std::vector<gr_complex>>& pilot_symbols,
                     const std::vector<std::vector<gr_complex>>& sync_words = { },
                     bool shifted = true);

    /*!
     * \brief From one period, with DC at column fft_len / 2.
     * \param pilot_values fft_len for each symbol, 0 where there is no pilot
     * \param active for each bin, whether to estimate it; empty for all from the lowest
     * pilot to the highest. Those without a pilot count as data.
     */
    static sptr from_grid(const std::vector<std::vector<gr_complex>>& pilot_values,
                          const std::vector<bool>& active = { });

    /*!
     * \brief Reads a file that Python's Layout.save wrote, or one in its format.
     * \throws std::system_error if it cannot be read
     */
    static sptr load(const std::string& path);

    //! From the contents of such a file.
    static sptr from_json(const std::string& text);

    virtual ~layout() = default;
    virtual int fft_len() const = 0;
    //! For each bin, whether it is estimated, as equalizer::make takes it.
    virtual std::vector<bool> active() const = 0;

private:
    layout() = default;
    friend class layout_impl;
};

} // namespace gr::pace
