// SPDX-License-Identifier: GPL-3.0-or-later
// What each real SoapySDR driver reports and does, as read in its source.
#pragma once

#include <SoapySDR/Types.hpp>

#include <algorithm>
#include <cmath>
#include <map>

using SoapySDR::Range, SoapySDR::RangeList;
using stage_gains = std::map<std::string, double>;

//! The receiver or the transmitter. A radio that lacks one has no antennas for it.
struct radio_side {
    std::vector<std::string> antennas;
    std::vector<std::pair<std::string, Range>> stages;
    Range gain;
    RangeList bandwidths;
    //! Shares an overall gain among the stages. Without it, SoapySDR does.
    stage_gains (*split)(double) = nullptr;
    //! The stages' true gain at which the samples are as strong as the air. Without it,
    //! they always are.
    double unity_db = NAN;
    //! What a stage truly gives, in dB, when it is set so.
    double (*true_db)(const std::string&, double) = [](auto&, double db) { return db; };
};

struct radio_model {
    std::string key;
    RangeList rates;
    Range frequency;
    radio_side rx, tx;
    bool has_agc = false, removes_dc = false;
    long mtu = 4096;
    //! In samples: what it takes ahead of sending, in whole buffers, and then has in
    //! flight.
    long queue = 0, buffer = 1, in_flight = 0;
    //! It clips a wider filter to this, which may lie beyond its list.
    double widest_filter = INFINITY;
    double rate_step = 0;
    size_t channels = 1;
    //! Of the converters, which clip at 1. With 0 they are ideal.
    int bits = 0;
    //! The analog filter's order, and whether a digital one stops what it lets alias.
    int filter_order = 3;
    bool has_digital_filter = true;
    //! Up to this rate it has a low IF, and hears nothing with a filter wider than that.
    double low_if_rate = 0;
    //! The samples that USB carries each second. The rest are dropped without a word.
    double link_rate = INFINITY;
};

inline RangeList megahertz(const std::vector<double>& values)
{
    RangeList list;
    for (const double value : values)
        list.emplace_back(value * 1e6, value * 1e6);
    return list;
}

inline radio_model hackrf()
{
    radio_model radio;
    radio.key = "HackRF";
    for (int rate = 1; rate <= 20; rate++)
        radio.rates.emplace_back(rate * 1e6, rate * 1e6);
    radio.frequency = { 0, 7.25e9 };
    const auto widths =
        megahertz({ 1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28 });
    radio.rx = { { "TX/RX" },
                 { { "LNA", { 0, 40 } }, { "AMP", { 0, 14 } }, { "VGA", { 0, 62 } } },
                 { 0, 116 },
                 widths };
    radio.rx.split = [](double gain) -> stage_gains {
        const int amp = int(gain) > 51 ? 14 : 0, rest = int(gain) - amp;
        const int vga = rest > 51 ? rest * 40 / 62 : rest / 6 * 2;
        return { { "LNA", rest - vga }, { "AMP", amp }, { "VGA", vga } };
    };
    radio.tx = {
        { "TX/RX" }, { { "VGA", { 0, 47 } }, { "AMP", { 0, 14 } } }, { 0, 61 }, widths
    };
    radio.tx.split = [](double gain) -> stage_gains {
        const int amp = int(gain) > 23 ? 14 : 0;
        return { { "VGA", int(gain) - amp }, { "AMP", amp } };
    };
    radio.rx.true_db = [](const std::string& stage, double db) {
        return db - std::fmod(db, stage == "LNA" ? 8 : 2);
    };
    radio.rx.unity_db = 36;
    radio.tx.unity_db = 21;
    radio.bits = 8;
    radio.filter_order = 5;
    radio.has_digital_filter = false;
    radio.mtu = radio.buffer = 131072;
    radio.queue = 15 * radio.buffer;
    radio.in_flight = 4 * radio.buffer;
    return radio;
}

inline radio_model lime()
{
    radio_model radio;
    radio.key = "FX3";
    radio.rates = { { 1e5, 65e6 } };
    radio.frequency = { 0, 3.8e9 };
    radio.rx = { { "NONE", "LNAH", "LNAL", "LNAW", "LB1", "LB2" },
                 { { "TIA", { 0, 12 } }, { "LNA", { 0, 30 } }, { "PGA", { -12, 19 } } },
                 { -12, 61 },
                 { { 1.4e6, 130e6 } } };
    radio.rx.split = [](double gain) -> stage_gains {
        const double tia = std::clamp(gain, 0., 12.),
                     lna = std::clamp(gain - tia, 0., 30.);
        return { { "TIA", tia }, { "LNA", lna }, { "PGA", gain - tia - lna } };
    };
    radio.tx = { { "NONE", "BAND1", "BAND2" },
                 { { "PAD", { 0, 52 } }, { "IAMP", { -12, 12 } } },
                 { -12, 64 },
                 { { 5e6, 40e6 }, { 50e6, 130e6 } } };
    radio.tx.split = [](double gain) -> stage_gains {
        const double pad = std::clamp(gain, 0., 52.);
        return { { "PAD", pad }, { "IAMP", gain - pad } };
    };
    radio.rx.unity_db = radio.tx.unity_db = 24;
    radio.bits = 12;
    radio.channels = 2;
    radio.removes_dc = true;
    radio.mtu = radio.buffer = 1020;
    radio.queue = 1 << 22;
    return radio;
}

inline radio_model pluto()
{
    radio_model radio;
    radio.key = "PlutoSDR";
    radio.rates = { { 25e6 / 384, 61.44e6 } };
    radio.frequency = { 70e6, 6e9 };
    const auto widths = megahertz({ 0.2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10 });
    radio.rx = { { "A_BALANCED" }, { { "PGA", { 0, 73 } } }, { 0, 73 }, widths };
    radio.tx = { { "A" }, { { "PGA", { 0, 89 } } }, { 0, 89 }, widths };
    radio.has_agc = radio.removes_dc = true;
    radio.buffer = 4096;
    radio.queue = 4 * radio.buffer;
    radio.rx.unity_db = 36;
    radio.tx.unity_db = 44;
    radio.bits = 12;
    radio.link_rate = 6.5e6;
    radio.widest_filter = 40e6;
    radio.rate_step = 1;
    return radio;
}

//! The R2.
inline radio_model airspy()
{
    radio_model radio;
    radio.key = "Airspy";
    radio.rates = megahertz({ 10, 2.5 });
    radio.frequency = { 24e6, 1.8e9 };
    radio.rx = { { "RX" },
                 { { "LNA", { 0, 15 } }, { "MIX", { 0, 15 } }, { "VGA", { 0, 15 } } },
                 { 0, 45 },
                 { } };
    radio.has_agc = true;
    radio.rx.unity_db = 22;
    radio.bits = 12;
    radio.mtu = 65536;
    return radio;
}

//! With the R820T tuner.
inline radio_model rtlsdr()
{
    radio_model radio;
    radio.key = "RTLSDR";
    radio.rates = { { 225001, 300e3 }, { 900001, 3.2e6 } };
    radio.frequency = { 24e6, 1764e6 };
    radio.rx = { { "RX" }, { { "TUNER", { 0, 49.6 } } }, { 0, 49.6 }, { { 0, 8e6 } } };
    radio.has_agc = true;
    // It steps its LNA and its mixer in turn, until they have the gain. These are the
    // steps around the default.
    radio.rx.true_db = [](const std::string&, double db) {
        for (const double step : { 19.7, 20.7, 22.9, 25.4, 28.0, 29.7, 32.8, 33.8 })
            if (db > 16.6 && db <= step)
                return step;
        return db;
    };
    radio.rx.unity_db = 25.4;
    radio.bits = 8;
    radio.mtu = 131072;
    radio.rate_step = 1;
    return radio;
}

//! The RSP1A. Its stages are reductions, and RFGR counts the LNA's states.
inline radio_model sdrplay()
{
    radio_model radio;
    radio.key = "SDRplay";
    radio.rates = megahertz({ 0.25, 0.5, 0.768, 1, 2, 2.048, 3, 4, 5, 6, 7, 8, 9, 10 });
    radio.frequency = { 1e3, 2e9 };
    radio.rx = { { "RX" },
                 { { "IFGR", { 20, 59 } }, { "RFGR", { 0, 9 } } },
                 { 0, 48 },
                 megahertz({ 0.2, 0.3, 0.6, 1.536, 5, 6, 7, 8 }) };
    radio.rx.true_db = [](const std::string& stage, double value) {
        return -value * (stage == "RFGR" ? 6 : 1);
    };
    radio.rx.unity_db = -44;
    radio.has_agc = radio.removes_dc = true;
    radio.bits = 12;
    radio.filter_order = 10;
    radio.has_digital_filter = false;
    radio.low_if_rate = 2e6;
    radio.mtu = 65536;
    return radio;
}

//! The sound card.
inline radio_model audio()
{
    radio_model radio;
    radio.key = "Audio";
    radio.rates = megahertz({ 0.0441, 0.048 });
    radio.frequency = { 0, 6e9 };
    radio.rx = { { "RX" }, { }, { 0, 0 }, { } };
    return radio;
}

//! The 2.0 micro, whose overall gains are offset from its stages'.
inline radio_model bladerf()
{
    radio_model radio;
    radio.key = "bladeRF";
    radio.rates = { { 520834, 15.36e6 }, { 15.36e6, 30.72e6 }, { 30.72e6, 61.44e6 } };
    radio.frequency = { 70e6, 6e9 };
    const RangeList widths = { { 200e3, 56e6 } };
    radio.rx = { { "RX" }, { { "full", { 1, 77 } } }, { -16, 60 }, widths };
    radio.rx.split = [](double gain) -> stage_gains { return { { "full", gain + 17 } }; };
    radio.tx = { { "TX" }, { { "dsa", { -89.75, 0 } } }, { -23.75, 66 }, widths };
    radio.tx.split = [](double gain) -> stage_gains { return { { "dsa", gain - 66 } }; };
    radio.has_agc = true;
    radio.buffer = 4096;
    radio.queue = 32 * radio.buffer;
    radio.rx.unity_db = 39;
    radio.tx.unity_db = -45;
    radio.bits = 12;
    radio.channels = 2;
    return radio;
}

//! No real one. It has no queue, and it rounds its rate.
inline radio_model plain()
{
    radio_model radio;
    radio.key = "loop";
    radio.rates = { { 250e3, 300e3 }, { 900e3, 20e6 } };
    radio.frequency = { 24e6, 3e9 };
    radio.rx =
        radio.tx = { { "LNAL", "LNAW" }, { { "PGA", { 0, 50 } } }, { 0, 50 }, { } };
    radio.rate_step = 1e3;
    return radio;
}

//! No real one. SoapySDR's own split uses its amplifier first, and its filter ends at 10
//! MHz.
inline radio_model awkward()
{
    radio_model radio = pluto();
    radio.key = "awkward";
    radio.rx.stages = { { "AMP", { 0, 14 } }, { "VGA", { 0, 59 } } };
    radio.tx.stages = { { "VGA", { 0, 59 } }, { "AMP", { 0, 14 } } };
    radio.tx.gain = radio.rx.gain;
    radio.rx.unity_db = radio.tx.unity_db = NAN;
    radio.link_rate = INFINITY;
    radio.widest_filter = 10e6;
    return radio;
}

inline const std::map<std::string, radio_model (*)()> radio_models = {
    { "hackrf", hackrf },   { "lime", lime },     { "plutosdr", pluto },
    { "airspy", airspy },   { "rtlsdr", rtlsdr }, { "bladerf", bladerf },
    { "awkward", awkward }, { "loop", plain },    { "sdrplay", sdrplay },
    { "audio", audio },     { "remote", plain }
};
