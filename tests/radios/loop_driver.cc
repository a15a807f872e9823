// SPDX-License-Identifier: GPL-3.0-or-later
// SoapySDR devices for the tests: "driver=NAME,air=FILE", with a name of radio_models.h.
// Sending appends to the file, but for what is still queued when the stream closes.
// Receiving reads it through an echo, an offset, DC and noise, and then gives noise
// alone. Both apply the radio's gain, filters and converter. A second channel's antenna
// is a quarter of a cycle from the first. Further keys:
//   air_rate=HZ             the file's sample rate, if it is not the radio's
//   log=FILE                for each setting; the second channel's names end in 1
//   clean=1                 no echo, offset, DC or noise
//   drop_every=N, drop=M    overflows, in samples
//   stall_after=N, busy=1, receive_only=1
//   whole_mhz=1             a HackRF's sample rates
// With no file, it finds the drivers that $PLUGGED_IN names, and their air is empty.
#include "radio_filter.h"
#include "radio_models.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <complex>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <list>
#include <optional>
#include <random>
#include <thread>
#include <utility>

namespace {

using SoapySDR::Kwargs, SoapySDR::Stream, std::string;

double now_s()
{
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(now).count();
}

class loop_device : public SoapySDR::Device
{
public:
    loop_device(radio_model model, Kwargs arguments)
        : d_model(std::move(model)),
          d_arguments(std::move(arguments))
    {
        if (!d_arguments.count("air"))
            throw std::runtime_error("no device found");
        std::normal_distribution<float> normal(0, 0.001f);
        for (sample& each : d_noise)
            each = { normal(d_random), normal(d_random) };
        for (size_t n = 0; n < d_turns.size(); n++)
            d_turns[n] = std::polar(0.5, 2 * M_PI * n / d_turns.size());
    }

    string getDriverKey() const override { return d_model.key; }
    size_t getNumChannels(int way) const override
    {
        const bool lacks =
            side(way).antennas.empty() || (way == SOAPY_SDR_TX && number("receive_only"));
        return lacks ? 0 : d_model.channels;
    }

    RangeList getSampleRateRange(int, size_t) const override
    {
        return number("whole_mhz") ? hackrf().rates : d_model.rates;
    }
    void setSampleRate(int, size_t, double rate) override
    {
        const double step = d_model.rate_step;
        log("rate", d_rate = step ? step * std::round(rate / step) : rate);
    }
    double getSampleRate(int, size_t) const override { return d_rate; }

    RangeList getBandwidthRange(int way, size_t) const override
    {
        return side(way).bandwidths;
    }
    void setBandwidth(int, size_t channel, double hertz) override
    {
        log("filter", d_bandwidth = std::min(hertz, d_model.widest_filter), channel);
    }
    double getBandwidth(int, size_t) const override { return d_bandwidth; }

    RangeList getFrequencyRange(int, size_t) const override
    {
        return { d_model.frequency };
    }
    void setFrequency(int, size_t channel, double hertz, const Kwargs&) override
    {
        log("frequency", d_frequency = hertz, channel);
    }
    double getFrequency(int, size_t) const override { return d_frequency; }

    bool hasDCOffsetMode(int, size_t) const override { return d_model.removes_dc; }
    bool hasGainMode(int way, size_t) const override
    {
        return d_model.has_agc && way == SOAPY_SDR_RX;
    }
    void setGainMode(int, size_t, bool automatic) override { log("agc", automatic); }

    std::vector<string> listGains(int way, size_t) const override
    {
        std::vector<string> names;
        for (const auto& stage : side(way).stages)
            names.push_back(stage.first);
        return names;
    }
    Range getGainRange(int way, size_t) const override { return side(way).gain; }
    Range getGainRange(int way, size_t, const string& name) const override
    {
        const auto& stages = side(way).stages;
        return std::map<string, Range>(stages.begin(), stages.end()).at(name);
    }
    void setGain(int way, size_t channel, double gain) override
    {
        if (!side(way).split)
            return Device::setGain(way, channel, gain);
        for (const auto& [name, share] : side(way).split(gain))
            setGain(way, channel, name, share);
    }
    void setGain(int, size_t channel, const string& name, double gain) override
    {
        log(name, d_gains[channel][name] = gain, channel);
    }
    double getGain(int way, size_t channel) const override
    {
        return side(way).gain.minimum() + Device::getGain(way, channel);
    }
    double getGain(int, size_t channel, const string& name) const override
    {
        return d_gains[channel].count(name) ? d_gains[channel].at(name) : 0;
    }

    std::vector<string> listAntennas(int way, size_t) const override
    {
        return side(way).antennas;
    }

    Stream* setupStream(int way,
                        const string&,
                        const std::vector<size_t>& channels,
                        const Kwargs&) override
    {
        if (number("busy"))
            throw std::runtime_error("device busy");
        d_air.open(d_arguments.at("air"),
                   std::ios::binary |
                       (way == SOAPY_SDR_RX ? std::ios::in : std::ios::app));
        d_written = d_due_s = 0;
        d_levels.clear();
        d_heard.clear();
        for (const size_t channel : channels)
            d_levels.push_back(level(way, channel));
        set_filter(way);
        return reinterpret_cast<Stream*>(this);
    }
    void closeStream(Stream*) override
    {
        const long queued = std::lround((d_due_s - now_s()) * d_rate);
        const long unsent =
            std::max(queued + d_model.in_flight, d_written % d_model.buffer);
        d_air.close();
        if (!d_written)
            return;
        log("peak", d_peak);
        const std::filesystem::path air = d_arguments.at("air");
        const size_t cut = std::min(unsent, d_written) * air_rate() / d_rate;
        resize_file(air, file_size(air) - std::min(cut * sizeof(sample), file_size(air)));
    }
    size_t getStreamMTU(Stream*) const override { return d_model.mtu; }

    int writeStream(
        Stream*, const void* const* buffers, size_t count, int&, long long, long) override
    {
        count = std::min<size_t>(count, std::max(d_model.mtu, 1L << 14));
        d_due_s = std::max(d_due_s, now_s());
        if (!take_time(count, d_model.queue))
            return SOAPY_SDR_TIMEOUT;
        std::vector<sample> sent(count);
        for (size_t channel = 0; channel < d_levels.size(); channel++)
            for (size_t n = 0; n < count; n++) {
                const sample x = static_cast<const sample*>(buffers[channel])[n];
                d_peak = std::max({ d_peak, std::abs(x.real()), std::abs(x.imag()) });
                sent[n] += d_levels[channel] * converted(x);
            }
        if (d_filter)
            sent = (*d_filter)(sent);
        d_air.write(reinterpret_cast<char*>(sent.data()), sent.size() * sizeof(sample));
        d_written += count;
        return count;
    }

    int readStream(
        Stream*, void* const* buffers, size_t count, int&, long long&, long) override
    {
        if (number("drop_every") && d_since_drop >= number("drop_every")) {
            drop(number("drop"));
            return SOAPY_SDR_OVERFLOW;
        }
        if (d_rate > d_model.link_rate && d_since_drop >= link_buffer)
            drop(d_since_drop * (d_rate / d_model.link_rate - 1));
        if (const size_t every = number("drop_every"))
            count = std::min(count, every - d_since_drop);
        if (d_rate > d_model.link_rate)
            count = std::min<size_t>(count, link_buffer - d_since_drop);
        d_due_s = d_due_s ? d_due_s : now_s();
        if (!take_time(count, 0))
            return SOAPY_SDR_TIMEOUT;
        std::vector<sample> air = heard(count);
        const bool is_clean = number("clean");
        if (!is_clean)
            for (sample& x : air)
                x = pass(x);
        for (size_t channel = 0; channel < d_levels.size(); channel++)
            for (size_t n = 0; n < count; n++)
                static_cast<sample*>(buffers[channel])[n] =
                    converted(d_levels[channel] * air[n] + (is_clean ? 0 : own_noise()));
        d_since_drop += count;
        return count;
    }

private:
    static constexpr long link_buffer = 1 << 17;

    long number(const std::string& key) const
    {
        return d_arguments.count(key) ? std::stol(d_arguments.at(key)) : 0;
    }

    const radio_side& side(int way) const
    {
        return way == SOAPY_SDR_RX ? d_model.rx : d_model.tx;
    }

    void log(const string& setting, double value, size_t channel = 0) const
    {
        if (d_arguments.count("log"))
            std::ofstream(d_arguments.at("log"), std::ios::app)
                << setting << (channel ? "1 " : " ") << std::fixed << value << '\n';
    }

    double air_rate() const
    {
        return d_arguments.count("air_rate") ? std::stod(d_arguments.at("air_rate"))
                                             : d_rate;
    }

    //! Between the air and the channel's samples.
    sample level(int way, size_t channel) const
    {
        if (d_rate <= d_model.low_if_rate && d_bandwidth > d_model.low_if_rate)
            return 0;
        double db = -side(way).unity_db;
        for (const auto& [stage, gain] : d_gains[channel])
            db += side(way).true_db(stage, gain);
        const float size = std::isnan(db) ? 1 : std::pow(10, db / 20);
        return channel ? sample(0, size) : size;
    }

    void set_filter(int way)
    {
        const double air = air_rate();
        if (!d_bandwidth && air == d_rate)
            return;
        const auto response = [&](double hertz) {
            double gain = nyquist_response(hertz, air);
            if (d_bandwidth)
                gain *= analog_response(hertz, d_bandwidth, d_model.filter_order);
            if (d_model.has_digital_filter && d_rate != air)
                gain *= nyquist_response(hertz, d_rate);
            return gain;
        };
        const double slowest = d_model.has_digital_filter ? std::min(air, d_rate) : air;
        const double analog_s = d_bandwidth ? d_model.filter_order / d_bandwidth : 0;
        const auto [from, to] =
            way == SOAPY_SDR_RX ? std::pair(air, d_rate) : std::pair(d_rate, air);
        d_filter.emplace(
            from, to, 0.55 * air, std::max(24 / slowest, analog_s), response);
    }

    //! The air's next samples, at the radio's rate.
    std::vector<sample> heard(size_t count)
    {
        while (d_heard.size() < count) {
            std::vector<sample> more(4096);
            d_air.read(reinterpret_cast<char*>(more.data()),
                       more.size() * sizeof(sample));
            if (d_filter)
                more = (*d_filter)(more);
            d_heard.insert(d_heard.end(), more.begin(), more.end());
        }
        std::vector<sample> first(d_heard.begin(), d_heard.begin() + count);
        d_heard.erase(d_heard.begin(), d_heard.begin() + count);
        return first;
    }

    void drop(size_t count)
    {
        heard(count);
        d_due_s += count / d_rate;
        d_since_drop = 0;
    }

    //! Waits until at most `queue` samples are yet to be played. False once it has
    //! stalled.
    bool take_time(size_t count, long queue)
    {
        d_due_s += count / d_rate;
        std::this_thread::sleep_for(
            std::chrono::duration<double>(d_due_s - queue / d_rate - now_s()));
        d_samples += count;
        return !number("stall_after") || d_samples < number("stall_after");
    }

    sample pass(sample x)
    {
        const sample echo = std::exchange(d_past[d_time % 3], x) * sample(0, 0.5f);
        return (x + echo) * d_turns[d_time++ % d_turns.size()];
    }

    sample own_noise()
    {
        return d_noise[d_random() % d_noise.size()] + (d_model.removes_dc ? 0 : 0.02f);
    }

    sample converted(sample x) const
    {
        if (!d_model.bits)
            return x;
        const float steps = 1 << (d_model.bits - 1);
        const auto part = [steps](float value) {
            return int((std::clamp(value, -1.f, 1.f) + 1) * steps + 0.5f) / steps - 1;
        };
        return { part(x.real()), part(x.imag()) };
    }

    const radio_model d_model;
    const Kwargs d_arguments;
    std::fstream d_air;
    stage_gains d_gains[2];
    std::vector<sample> d_levels, d_heard;
    std::optional<rate_filter> d_filter;
    double d_rate = 1e6, d_frequency = 0, d_bandwidth = 0, d_due_s = 0;
    float d_peak = 0;
    long d_samples = 0, d_written = 0, d_since_drop = 0, d_time = 0;
    sample d_past[3];
    std::minstd_rand d_random;
    // Tables, so that it keeps up with the clock.
    std::array<sample, 200> d_turns;
    std::array<sample, 1 << 14> d_noise;
};

SoapySDR::KwargsList find(const Kwargs& arguments)
{
    Kwargs found = arguments;
    const char* const plugged_in = std::getenv("PLUGGED_IN");
    if (plugged_in && string(plugged_in).find(found["driver"]) != string::npos)
        found.emplace("air", "");
    found["label"] = "Simulated " + found["driver"];
    return SoapySDR::KwargsList(found.count("air"), found);
}

SoapySDR::Device* make(const Kwargs& arguments)
{
    return new loop_device(radio_models.at(arguments.at("driver"))(), arguments);
}

const auto registrations = [] {
    std::list<SoapySDR::Registry> all;
    for (const auto& model : radio_models)
        all.emplace_back(model.first, find, make, SOAPY_SDR_ABI_VERSION);
    return all;
}();

} // namespace
