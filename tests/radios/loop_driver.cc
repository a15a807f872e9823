// SPDX-License-Identifier: GPL-3.0-or-later
// SoapySDR devices for the tests: "driver=NAME,air=FILE", with a name of radio_models.h.
// Sending appends to the file, but for what is still queued when the stream closes.
// Receiving reads it through an echo, an offset, DC and noise, and then gives noise
// alone. Further keys: log=FILE for each setting, clean=1 for no channel, drop_every=N
// and drop=M for overflows, stall_after=N samples, busy=1 and receive_only=1. With
// whole_mhz=1 it has a HackRF's sample rates.
#include "radio_models.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <filesystem>
#include <fstream>
#include <list>
#include <random>
#include <thread>
#include <utility>

namespace {

using sample = std::complex<float>;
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
    }

    string getDriverKey() const override { return d_model.key; }
    size_t getNumChannels(int way) const override
    {
        return !side(way).antennas.empty() &&
               (way == SOAPY_SDR_RX || !number("receive_only"));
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
    void setBandwidth(int, size_t, double hertz) override
    {
        log("filter", d_bandwidth = std::min(hertz, d_model.widest_filter));
    }
    double getBandwidth(int, size_t) const override { return d_bandwidth; }

    RangeList getFrequencyRange(int, size_t) const override
    {
        return { d_model.frequency };
    }
    void setFrequency(int, size_t, double hertz, const Kwargs&) override
    {
        d_frequency = hertz;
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
    void setGain(int, size_t, const string& name, double gain) override
    {
        log(name, d_gains[name] = gain);
    }
    double getGain(int way, size_t channel) const override
    {
        return side(way).gain.minimum() + Device::getGain(way, channel);
    }
    double getGain(int, size_t, const string& name) const override
    {
        return d_gains.count(name) ? d_gains.at(name) : 0;
    }

    std::vector<string> listAntennas(int way, size_t) const override
    {
        return side(way).antennas;
    }

    Stream* setupStream(int way,
                        const string&,
                        const std::vector<size_t>&,
                        const Kwargs&) override
    {
        if (number("busy"))
            throw std::runtime_error("device busy");
        d_air.open(d_arguments.at("air"),
                   std::ios::binary |
                       (way == SOAPY_SDR_RX ? std::ios::in : std::ios::app));
        d_written = 0;
        return reinterpret_cast<Stream*>(this);
    }
    void closeStream(Stream*) override
    {
        const long queued = std::lround((d_due_s - now_s()) * d_rate);
        const long unsent =
            std::max(queued + d_model.in_flight, d_written % d_model.buffer);
        d_air.close();
        if (const std::filesystem::path air = d_arguments.at("air"); d_written)
            resize_file(air,
                        file_size(air) - std::min(unsent, d_written) * sizeof(sample));
    }
    size_t getStreamMTU(Stream*) const override { return d_model.mtu; }

    int writeStream(
        Stream*, const void* const* buffers, size_t count, int&, long long, long) override
    {
        count = std::min<size_t>(count, std::max(d_model.mtu, 1L << 14));
        if (!take_time(count, d_model.queue))
            return SOAPY_SDR_TIMEOUT;
        d_air.write(static_cast<const char*>(buffers[0]), count * sizeof(sample));
        d_written += count;
        return count;
    }

    int readStream(
        Stream*, void* const* buffers, size_t count, int&, long long&, long) override
    {
        if (number("drop_every") && d_since_drop >= number("drop_every")) {
            d_air.ignore(number("drop") * sizeof(sample));
            d_since_drop = 0;
            return SOAPY_SDR_OVERFLOW;
        }
        if (!take_time(count, 0))
            return SOAPY_SDR_TIMEOUT;
        auto* const out = static_cast<sample*>(buffers[0]);
        std::fill_n(out, count, sample());
        d_air.read(reinterpret_cast<char*>(out), count * sizeof(sample));
        if (!number("clean"))
            std::transform(out, out + count, out, [this](sample x) { return pass(x); });
        d_since_drop += count;
        return count;
    }

private:
    long number(const std::string& key) const
    {
        return d_arguments.count(key) ? std::stol(d_arguments.at(key)) : 0;
    }

    const radio_side& side(int way) const
    {
        return way == SOAPY_SDR_RX ? d_model.rx : d_model.tx;
    }

    void log(const string& setting, double value) const
    {
        if (d_arguments.count("log"))
            std::ofstream(d_arguments.at("log"), std::ios::app)
                << setting << ' ' << std::fixed << value << '\n';
    }

    //! Waits until at most `queue` samples are yet to be played. False once it has
    //! stalled.
    bool take_time(size_t count, long queue)
    {
        d_due_s = std::max(d_due_s, now_s()) + count / d_rate;
        std::this_thread::sleep_for(
            std::chrono::duration<double>(d_due_s - queue / d_rate - now_s()));
        d_samples += count;
        return !number("stall_after") || d_samples < number("stall_after");
    }

    sample pass(sample x)
    {
        const sample echo = std::exchange(d_past[d_time % 3], x) * sample(0, 0.5f);
        const sample turn(std::polar(0.5, 2 * M_PI * 0.005 * d_time++));
        const float dc = d_model.removes_dc ? 0 : 0.02f;
        return (x + echo) * turn + sample(dc + d_noise(d_random), d_noise(d_random));
    }

    const radio_model d_model;
    const Kwargs d_arguments;
    std::fstream d_air;
    stage_gains d_gains;
    double d_rate = 1e6, d_frequency = 0, d_bandwidth = 0, d_due_s = 0;
    long d_samples = 0, d_written = 0, d_since_drop = 0, d_time = 0;
    sample d_past[3];
    std::minstd_rand d_random;
    std::normal_distribution<float> d_noise{ 0, 0.001f };
};

SoapySDR::KwargsList find(const Kwargs& arguments)
{
    return SoapySDR::KwargsList(arguments.count("air"), arguments);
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
