// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/adaptive_block.h"
#include "estimation/adaptive/recorded_batch.h"
#include "estimation/adaptive/recorded_symbols.h"
#include "kernel/require.h"

using namespace gr::pace;

namespace {

std::optional<recorded_statistics> learn(const adaptive_spec& spec,
                                         const array<gr_complex>& symbols,
                                         const std::vector<size_t>& frame_starts)
{
    require(symbols.ndim() == 2 && symbols.shape(1) == spec.fft_len,
            "symbols must be rows of fft_len");
    const py::gil_scoped_release unlocked;
    return learn_recorded(spec, symbols.data(), symbols.shape(0), frame_starts);
}

//! Where each antenna's symbols begin.
std::vector<const gr_complex*> by_antenna(const array_spec& spec,
                                          const array<gr_complex>& symbols)
{
    require(symbols.ndim() == 3 && symbols.shape(0) == spec.antennas &&
                symbols.shape(2) == spec.all_ports.fft_len,
            "symbols must be each antenna's rows of fft_len");
    std::vector<const gr_complex*> in;
    for (int n = 0; n < spec.antennas; n++)
        in.push_back(planes_of(symbols).at(0, n));
    return in;
}

//! The streaming estimator, for a receiver in Python that learns its layout as it runs.
class array_stream
{
public:
    explicit array_stream(const array_spec& spec) : d_spec(spec), d_stream(spec, { }) { }

    //! The next symbols' channel.
    array<gr_complex> estimate(const array<gr_complex>& symbols)
    {
        const std::vector<const gr_complex*> in = by_antenna(d_spec, symbols);
        const py::ssize_t ports = d_spec.ports(), count = symbols.shape(1);
        array<gr_complex> channel({ symbols.shape(0), ports, count, symbols.shape(2) });
        const estimate_outputs out{ planes_of(channel) };
        {
            const py::gil_scoped_release unlocked;
            d_stream.estimate(in, count, 0, { }, out);
        }
        return channel;
    }

    channel_report report() const { return d_stream.report(); }

private:
    const array_spec d_spec;

    adaptive_stream d_stream;
};

//! The first axis of `symbols` is a batch's.
py::tuple estimate(const array_spec& spec,
                   const array<gr_complex>& symbols,
                   const std::vector<size_t>& frame_starts)
{
    const py::ssize_t antennas = spec.antennas, ports = spec.ports(),
                      fft_len = spec.all_ports.fft_len;
    require(symbols.ndim() == 4 && symbols.shape(1) == antennas &&
                symbols.shape(3) == fft_len,
            "symbols must be each grid's and antenna's rows of fft_len");
    const py::ssize_t batch = symbols.shape(0), count = symbols.shape(2);
    array<gr_complex> channel({ batch, antennas, ports, count, fft_len });
    array<float> errors({ batch, antennas, ports, count, fft_len }),
        noise({ batch, antennas, count, fft_len });
    std::optional<array<gr_complex>> cleaned;
    if (!spec.constellation.empty())
        cleaned.emplace(std::vector{ batch, antennas, count, fft_len });
    std::vector<batch_grid> grids(batch);
    for (py::ssize_t n = 0; n < batch; n++) {
        for (int antenna = 0; antenna < antennas; antenna++)
            grids[n].antennas.push_back(planes_of(symbols).at(0, n * antennas + antenna));
        grids[n].out = { planes_of(channel).from(n * antennas * ports),
                         planes_of(errors).from(n * antennas * ports),
                         planes_of(noise).from(n * antennas) };
        if (cleaned)
            grids[n].out.cleaned = planes_of(*cleaned).from(n * antennas);
    }
    channel_report report;
    {
        const py::gil_scoped_release unlocked;
        report = batch == 1
                     ? estimate_recorded(
                           spec, grids[0].antennas, count, frame_starts, grids[0].out)
                     : estimate_batch(spec, grids, count, frame_starts);
    }
    return py::make_tuple(channel, errors, noise, cleaned, report);
}

std::pair<double, double> sums_of(const array<gr_complex>& channel,
                                  const array<float>& errors)
{
    require(channel.ndim() > 2 && channel.size() == errors.size(),
            "the arrays do not fit together");
    const size_t plane = planes_of(channel).plane_step;
    return known_sums(
        channel.data(), errors.data(), plane ? channel.size() / plane : 0, plane);
}

} // namespace

void bind_adaptive(py::module_& module)
{
    py::class_<adaptive_spec>(module, "AdaptiveSpec")
        .def_readwrite("history_rows", &adaptive_spec::history_rows);
    py::class_<array_spec>(module, "ArraySpec");

    py::class_<recorded_statistics>(module, "RecordedStatistics")
        .def_readonly("delays", &recorded_statistics::delays)
        .def_readonly("powers", &recorded_statistics::powers)
        .def_readonly("noise", &recorded_statistics::noise)
        .def_readonly("doppler", &recorded_statistics::doppler)
        .def_readonly("roughness", &recorded_statistics::roughness)
        .def_readonly("report", &recorded_statistics::report);
    module.def("learn", &learn);
    module.def("estimate", &estimate);
    module.def("known_sums", &sums_of);
    py::class_<array_stream>(module, "AdaptiveStream")
        .def(py::init<const array_spec&>())
        .def("estimate", &array_stream::estimate)
        .def("report", &array_stream::report);

    sync_block_class<adaptive_block>(module, "AdaptiveBlock")
        .def(py::init([](const array_spec& spec,
                         bool is_mimo,
                         const std::string& frame_tag,
                         std::optional<double> sample_rate) {
            return gnuradio::make_block_sptr<adaptive_block>(
                spec, is_mimo, frame_tag, sample_rate);
        }))
        .def("_report",
             &adaptive_block::learned,
             py::call_guard<py::gil_scoped_release>());
}
