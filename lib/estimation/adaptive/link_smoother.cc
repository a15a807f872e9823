// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/link_smoother.h"

#include "estimation/adaptive/change_placement.h"

namespace gr::pace {
link_smoother::link_smoother(link_tracker& link, const gr_complex* symbols)
    : d_link(link),
      d_symbols(symbols)
{
    link.before_break = [this](int64_t time) { smooth(time); };
}

int64_t link_smoother::take()
{
    return d_unsettled_pilots +=
           d_unsettled.emplace_back(d_link.pass()).pilots != nullptr;
}

void link_smoother::give(symbol_estimate& into)
{
    into = std::move(d_settled.front());
    d_settled.pop_front();
}

void link_smoother::smooth(int64_t end)
{
    if (d_unsettled.empty() || d_unsettled.front().time >= end)
        return;
    const size_t count =
        std::min<size_t>(end - d_unsettled.front().time, d_unsettled.size());
    d_link.smooth(d_unsettled, count, d_settled);
    for (size_t n = 0; n < count; n++) {
        d_unsettled_pilots -= d_unsettled.front().pilots != nullptr;
        d_unsettled.pop_front();
    }
    place_changes(d_link.grid(), d_symbols, 0, d_settled, d_settled.size() - count);
}

} // namespace gr::pace
