// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/chunked_receiver.h"
#include "blocks/monitor_tap.h"
#include "kernel/require.h"
#include "simulation/multipath_filter.h"
#include "simulation/paced_source.h"

#include <gnuradio/logger.h>
#include <gnuradio/pace/channel_estimator.h>
#include <gnuradio/pace/equalizer.h>

using namespace gr::pace;

namespace {

delivery make_delivery(const array<gr_complex>& symbols,
                       const array<gr_complex>& channel,
                       const std::vector<std::tuple<size_t, std::string, long>>& tags,
                       decltype(delivery::messages) messages)
{
    require(symbols.size() == channel.size(), "each symbol must have a channel");
    delivery made{ to_vector(symbols), to_vector(channel), { }, std::move(messages) };
    for (const auto& [row, key, value] : tags)
        made.tags.push_back({ row, key, value });
    return made;
}

auto make_chunked_receiver(const std::string& name,
                           const std::vector<std::string>& ports,
                           int fft_len,
                           int chunk_samples,
                           int backlog,
                           std::function<delivery(py::array_t<gr_complex>, bool)> receive)
{
    const chunked_receiver::receiver with_array =
        [receive](const gr_complex* samples, size_t count, bool is_last) {
            const py::gil_scoped_acquire locked;
            // An owner keeps pybind11 from copying them.
            return receive(py::array_t<gr_complex>(count, samples, py::none()), is_last);
        };
    return gnuradio::make_block_sptr<chunked_receiver>(
        name, ports, fft_len, chunk_samples, backlog, python_gate::guard(with_array));
}

} // namespace

void bind_blocks(py::module_& module)
{
    sync_block_class<channel_estimator>(module, "ChannelEstimator")
        .def(py::init(&channel_estimator::make))
        .def("_set_weights",
             &channel_estimator::set_weights,
             py::call_guard<py::gil_scoped_release>());

    sync_block_class<equalizer>(module, "Equalizer")
        .def(py::init([](const std::vector<bool>& active, bool mmse) {
            return equalizer::make(
                active, mmse ? equalizer_method::mmse : equalizer_method::zero_forcing);
        }))
        .def("_set_noise_variance", &equalizer::set_noise_variance);

    block_class<monitor_tap>(module, "MonitorTap")
        .def(py::init([](const std::vector<int>& widths, int rows) {
            return gnuradio::make_block_sptr<monitor_tap>(widths, rows);
        }))
        .def("_take_capture",
             [](monitor_tap& tap) {
                 const monitor_tap::capture taken = tap.take_capture();
                 py::list inputs;
                 for (const std::vector<gr_complex>& values : taken.inputs)
                     inputs.append(py::array_t<gr_complex>(values.size(), values.data()));
                 return py::make_tuple(inputs, taken.age_s);
             })
        .def("_take_messages", &monitor_tap::take_messages);

    py::class_<shifted_taps>(module, "ShiftedTaps")
        .def(py::init([](int first_delay, const array<gr_complex>& taps, double doppler) {
            return shifted_taps{ first_delay, to_vector(taps), doppler };
        }));
    py::class_<symbol_taps>(module, "SymbolTaps")
        .def(py::init([](int first_delay,
                         const array<gr_complex>& start,
                         const array<gr_complex>& end,
                         std::vector<shifted_taps> shifted,
                         const array<gr_complex>& response) {
            return symbol_taps{ first_delay,
                                to_vector(start),
                                to_vector(end),
                                std::move(shifted),
                                to_vector(response) };
        }));

    py::class_<multipath_filter,
               gr::block,
               gr::basic_block,
               std::shared_ptr<multipath_filter>>(module, "MultipathFilter")
        .def(py::init([](multipath_filter::tap_source source,
                         int fft_len,
                         int symbol_len,
                         int last_delay,
                         uint64_t seed) {
            return gnuradio::make_block_sptr<multipath_filter>(
                python_gate::guard(std::move(source)),
                fft_len,
                symbol_len,
                last_delay,
                seed);
        }))
        .def("_set_noise_power", &multipath_filter::set_noise_power);
    module.attr("MULTIPATH_LEAD") = multipath_filter::lead;

    sync_block_class<paced_source>(module, "PacedSource")
        .def(py::init([](const array<gr_complex>& rows, double rate, uint64_t count) {
            return gnuradio::make_block_sptr<paced_source>(
                to_vector(rows), rows.shape(1), rate, count);
        }))
        .def("backlog", &paced_source::backlog);

    py::class_<delivery>(module, "Delivery").def(py::init(&make_delivery));
    block_class<chunked_receiver>(module, "ChunkedReceiver")
        .def(py::init(&make_chunked_receiver));

    // At the loggers' common sink, as their default level is fixed before GNU
    // Radio 3.10.5.
    module.def("log_errors_only", [] {
        gr::logging::singleton().default_backend()->set_level(spdlog::level::err);
    });
}
