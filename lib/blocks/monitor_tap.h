// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pace/api.h>

#include <chrono>
#include <deque>
#include <map>
#include <mutex>

namespace gr::pace {

/*!
 * The half of pace.channel_monitor that runs in the flowgraph. It keeps a recent run of
 * items and the latest messages, and drops the rest. It waits neither for a reader nor,
 * on one input, for another.
 */
class PACE_API monitor_tap : public gr::block
{
public:
    struct capture {
        std::vector<std::vector<gr_complex>> inputs; //!< the same items of each
        double age_s = 0;
    };

    //! `widths` has each optional input's values in an item. A capture has `rows` items.
    monitor_tap(const std::vector<int>& widths, int rows);

    //! It has no inputs if nothing has come since the last call.
    capture take_capture();
    //! Those since the last call, oldest first, with their ages in seconds.
    std::vector<std::pair<pmt::pmt_t, double>> take_messages(const std::string& port);

    bool start() override;
    void forecast(int, gr_vector_int& required) override;
    int general_work(int,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override;

private:
    using clock = std::chrono::steady_clock;

    void begin_capture(const gr_vector_int& available);
    size_t common_rows() const;
    void finish_capture();

    const std::vector<int> d_widths;
    const size_t d_rows;
    std::mutex d_mutex;
    std::vector<std::vector<gr_complex>> d_filling, d_finished;
    uint64_t d_first_item = 0;
    clock::time_point d_begun, d_filled, d_finished_at;
    std::map<std::string, std::deque<std::pair<pmt::pmt_t, clock::time_point>>>
        d_messages;
};

} // namespace gr::pace
