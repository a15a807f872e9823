// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::pace {

//! What a user is told of a signal. Programs read the code, which never changes.
struct diagnostic {
    std::string code, sentence;
};

//! Gives a report or a status its `warnings` and `warning_codes`, in the same order.
template <typename Report>
void write_warnings(const std::vector<diagnostic>& warnings, Report& into)
{
    std::vector<std::string> codes, sentences;
    for (const diagnostic& each : warnings) {
        codes.push_back(each.code);
        sentences.push_back(each.sentence);
    }
    into["warning_codes"] = std::move(codes);
    into["warnings"] = std::move(sentences);
}

} // namespace gr::pace
