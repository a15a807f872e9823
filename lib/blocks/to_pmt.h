// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <map>
#include <string>
#include <variant>
#include <vector>

namespace gr::pace {

//! A report as a message.
struct to_pmt {
    pmt::pmt_t operator()(int64_t value) const { return pmt::from_long(value); }
    pmt::pmt_t operator()(double value) const { return pmt::from_double(value); }
    pmt::pmt_t operator()(const std::string& text) const { return pmt::intern(text); }
    pmt::pmt_t operator()(const std::vector<double>& values) const
    {
        return pmt::init_f32vector(values.size(),
                                   std::vector<float>(values.begin(), values.end()));
    }
    pmt::pmt_t operator()(const std::vector<int>& values) const
    {
        return pmt::init_s32vector(values.size(), values);
    }
    pmt::pmt_t operator()(const std::vector<std::string>& sentences) const
    {
        const pmt::pmt_t all = pmt::make_vector(sentences.size(), pmt::PMT_NIL);
        for (size_t n = 0; n < sentences.size(); n++)
            pmt::vector_set(all, n, pmt::intern(sentences[n]));
        return all;
    }
    template <typename... Kinds>
    pmt::pmt_t operator()(const std::variant<Kinds...>& value) const
    {
        return std::visit(*this, value);
    }
    template <typename Value>
    pmt::pmt_t operator()(const std::map<std::string, Value>& fields) const
    {
        pmt::pmt_t all = pmt::make_dict();
        // The keys differ, which `dict_add` would check against each other.
        for (const auto& [key, value] : fields)
            all = pmt::acons(pmt::intern(key), (*this)(value), all);
        return all;
    }
};

} // namespace gr::pace
