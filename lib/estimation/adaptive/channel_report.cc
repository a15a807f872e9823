// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/channel_report.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace gr::pace {
namespace {

double number(const channel_report& report, const char* key)
{
    return std::get<double>(report.at(key));
}

double sum(const std::vector<channel_report>& reports, const char* key)
{
    double total = 0;
    for (const channel_report& each : reports)
        total += number(each, key);
    return total;
}

double snr_db(const std::vector<channel_report>& reports)
{
    return 10 * std::log10(reports.empty() ? 0
                                           : sum(reports, "channel_power") /
                                                 sum(reports, "noise_variance"));
}

double nmse_db(const std::vector<channel_report>& reports)
{
    double error = 0;
    for (const channel_report& each : reports)
        error += number(each, "channel_power") *
                 std::pow(10, number(each, "expected_nmse_db") / 10);
    return reports.empty() ? 0 : 10 * std::log10(error / sum(reports, "channel_power"));
}

} // namespace

channel_report merged(const std::vector<std::vector<channel_report>>& antennas,
                      bool are_ports)
{
    std::vector<channel_report> links;
    std::vector<double> antenna_snr_db;
    std::vector<std::string> warnings, codes;
    std::vector<std::vector<channel_report>> ports(antennas[0].size());
    for (const std::vector<channel_report>& all : antennas) {
        std::vector<channel_report> own;
        for (size_t port = 0; port < all.size(); port++) {
            if (!all[port].empty())
                ports[port].push_back(own.emplace_back(all[port]));
        }
        if (own.empty()) {
            warnings.push_back("Antenna " + std::to_string(antenna_snr_db.size()) +
                               " shows no signal; check its cable and gain.");
            codes.emplace_back("dead_antenna");
        }
        antenna_snr_db.push_back(snr_db(own));
        links.insert(links.end(), own.begin(), own.end());
    }
    if (links.empty())
        return { };
    // The links share their delays and motion, which the clearest knows best.
    channel_report all =
        *std::max_element(links.begin(), links.end(), [](const auto& a, const auto& b) {
            return number(a, "snr_db") < number(b, "snr_db");
        });
    event_counts events;
    std::set<int> interfered;
    for (const channel_report& link : links) {
        for (const auto& [name, count] : std::get<event_counts>(link.at("events")))
            events[name] = std::max(events[name], count);
        for (const int carrier :
             std::get<std::vector<int>>(link.at("interfered_carriers")))
            interfered.insert(carrier);
        const auto &own = std::get<std::vector<std::string>>(link.at("warning_codes")),
                   &sentences = std::get<std::vector<std::string>>(link.at("warnings"));
        for (size_t n = 0; n < own.size(); n++) {
            if (std::find(codes.begin(), codes.end(), own[n]) == codes.end()) {
                codes.push_back(own[n]);
                warnings.push_back(sentences[n]);
            }
        }
    }
    all["snr_db"] = snr_db(links);
    all["antenna_snr_db"] = antenna_snr_db;
    all["channel_power"] = sum(links, "channel_power") / links.size();
    all["noise_variance"] = sum(links, "noise_variance") / links.size();
    all["expected_nmse_db"] = nmse_db(links);
    if (are_ports) {
        std::vector<double> snrs(ports.size()), errors(ports.size());
        std::transform(ports.begin(), ports.end(), snrs.begin(), snr_db);
        std::transform(ports.begin(), ports.end(), errors.begin(), nmse_db);
        all["port_snr_db"] = snrs;
        all["port_expected_nmse_db"] = errors;
    }
    all["events"] = events;
    all["interfered_carriers"] = std::vector<int>(interfered.begin(), interfered.end());
    all["warnings"] = warnings;
    all["warning_codes"] = codes;
    return all;
}

} // namespace gr::pace
