// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/monitor_tap.h"

#include "kernel/require.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <utility>

namespace gr::pace {
namespace {

//! Twice as often as a window is drawn, so that most of a fast stream is never copied.
constexpr std::chrono::milliseconds capture_period(50);
//! After this, a slow or bursty stream is shown with the items that it has given.
constexpr std::chrono::milliseconds capture_patience(300);
//! On each port. They hold enough short packets' points for a constellation.
constexpr size_t kept_messages = 32;

io_signature::sptr optional_inputs(std::vector<int> widths)
{
    for (int& width : widths)
        width *= sizeof(gr_complex);
    return widths.empty() ? io_signature::make(0, 0, 0)
                          : io_signature::makev(0, widths.size(), widths);
}

double seconds_since(std::chrono::steady_clock::time_point then)
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - then).count();
}

} // namespace

monitor_tap::monitor_tap(const std::vector<int>& widths, int rows)
    : block("channel_monitor", optional_inputs(widths), io_signature::make(0, 0, 0)),
      d_widths(widths),
      d_rows(rows)
{
    require(rows > 0, "a capture needs at least one row");
    set_tag_propagation_policy(TPP_DONT);
    for (const char* name : { "channel", "points", "report" }) {
        message_port_register_in(pmt::intern(name));
        set_msg_handler(pmt::intern(name),
                        [this, kept = &d_messages[name]](const pmt::pmt_t& message) {
                            const std::lock_guard lock(d_mutex);
                            if (kept->size() == kept_messages)
                                kept->pop_front();
                            kept->emplace_back(message, clock::now());
                        });
    }
}

monitor_tap::capture monitor_tap::take_capture()
{
    const std::lock_guard lock(d_mutex);
    if (common_rows() && clock::now() - d_begun > capture_patience)
        finish_capture();
    return { std::exchange(d_finished, { }), seconds_since(d_finished_at) };
}

std::vector<std::pair<pmt::pmt_t, double>>
monitor_tap::take_messages(const std::string& port)
{
    std::vector<std::pair<pmt::pmt_t, double>> taken;
    const std::lock_guard lock(d_mutex);
    for (const auto& [message, time] : std::exchange(d_messages.at(port), { }))
        taken.emplace_back(message, seconds_since(time));
    return taken;
}

bool monitor_tap::start()
{
    // The items' numbers, and the inputs in use, may have changed.
    const std::lock_guard lock(d_mutex);
    d_filling.clear();
    d_begun = { };
    return true;
}

void monitor_tap::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), 0);
}

int monitor_tap::general_work(int,
                              gr_vector_int& available,
                              gr_vector_const_void_star& inputs,
                              gr_vector_void_star&)
{
    const std::lock_guard lock(d_mutex);
    if (d_filling.empty() && clock::now() - d_begun >= capture_period)
        begin_capture(available);
    const size_t before = common_rows();
    for (size_t port = 0; port < d_filling.size(); port++) {
        std::vector<gr_complex>& values = d_filling[port];
        const uint64_t width = d_widths[port], read = nitems_read(port);
        const uint64_t next = d_first_item + values.size() / width,
                       end = std::min(d_first_item + d_rows, read + available[port]);
        if (next < end) {
            const auto* const in = static_cast<const gr_complex*>(inputs[port]);
            values.insert(
                values.end(), in + (next - read) * width, in + (end - read) * width);
        }
    }
    if (common_rows() > before)
        d_filled = clock::now();
    if (common_rows() == d_rows)
        finish_capture();
    for (size_t port = 0; port < inputs.size(); port++)
        consume(port, available[port]);
    return 0;
}

//! With the latest items that no input has passed yet.
void monitor_tap::begin_capture(const gr_vector_int& available)
{
    uint64_t passed = 0, arrived = UINT64_MAX;
    d_filling.resize(available.size());
    for (size_t port = 0; port < available.size(); port++) {
        passed = std::max(passed, nitems_read(port));
        arrived = std::min(arrived, nitems_read(port) + available[port]);
        d_filling[port].reserve(d_rows * d_widths[port]);
    }
    d_first_item = std::max(passed + d_rows, arrived) - d_rows;
    d_begun = clock::now();
}

size_t monitor_tap::common_rows() const
{
    size_t rows = d_filling.empty() ? 0 : d_rows;
    for (size_t port = 0; port < d_filling.size(); port++)
        rows = std::min(rows, d_filling[port].size() / d_widths[port]);
    return rows;
}

void monitor_tap::finish_capture()
{
    const size_t rows = common_rows();
    for (size_t port = 0; port < d_filling.size(); port++)
        d_filling[port].resize(rows * d_widths[port]);
    d_finished = std::exchange(d_filling, { });
    d_finished_at = d_filled;
}

} // namespace gr::pace
