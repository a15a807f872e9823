// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "kernel/require.h"
#include "standards/lte/demodulator.h"
#include "standards/lte/primary_scan.h"
#include "standards/lte/symbol_cutter.h"

using namespace gr::pace;
using namespace gr::pace::lte;

namespace {

array<gr_complex> cut(symbol_cutter& cutter,
                      const array<gr_complex>& samples,
                      const array<double>& starts,
                      double cycles,
                      double cycles_per_sample,
                      double stretch,
                      double advance)
{
    require(samples.ndim() == 2, "samples must be a row for each antenna");
    const py::ssize_t antennas = samples.shape(0), count = samples.shape(1);
    array<gr_complex> symbols({ antennas, starts.size(), py::ssize_t(cutter.fft_len()) });
    const auto out = planes_of(symbols);
    const std::vector<double> places = to_vector(starts);
    {
        const py::gil_scoped_release unlocked;
        for (py::ssize_t antenna = 0; antenna < antennas; antenna++)
            cutter.cut(samples.data() + antenna * count,
                       count,
                       places,
                       { cycles, cycles_per_sample, stretch, advance },
                       out.at(0, antenna));
    }
    return symbols;
}

Eigen::Map<const primary_scan::rows> as_rows(const array<gr_complex>& values)
{
    require(values.ndim() == 2, "the values must be in rows");
    return { values.data(), values.shape(0), values.shape(1) };
}

//! A row of the height, the signal and the drift for each window.
array<float> scan(primary_scan& scanner,
                  const array<gr_complex>& spectra,
                  int windows,
                  int first_bin,
                  const std::vector<std::vector<int>>& shifts)
{
    array<float> peaks({ windows, 3 });
    const auto rows = as_rows(spectra);
    float* out = peaks.mutable_data();
    const py::gil_scoped_release unlocked;
    for (const auto& [height, signal, drift] :
         scanner.scan(rows, windows, first_bin, shifts)) {
        *out++ = height;
        *out++ = signal;
        *out++ = drift;
    }
    return peaks;
}

delivery make_delivery(const array<gr_complex>& symbols,
                       const array<gr_complex>& channel,
                       const std::vector<std::tuple<size_t, std::string, long>>& tags,
                       std::vector<pmt::pmt_t> statuses)
{
    require(symbols.size() == channel.size(), "each symbol must have a channel");
    delivery made{ to_vector(symbols), to_vector(channel), { }, std::move(statuses) };
    for (const auto& [row, key, value] : tags)
        made.tags.push_back({ row, key, value });
    return made;
}

auto make_demodulator(int fft_len,
                      int chunk_samples,
                      int backlog,
                      std::function<delivery(py::array_t<gr_complex>, bool)> receive)
{
    const lte::demodulator::receiver with_array =
        [receive](const std::vector<gr_complex>& samples, bool is_last) {
            const py::gil_scoped_acquire locked;
            return receive(py::array_t<gr_complex>(samples.size(), samples.data()),
                           is_last);
        };
    return gnuradio::make_block_sptr<lte::demodulator>(
        fft_len, chunk_samples, backlog, python_gate::guard(with_array));
}

} // namespace

void bind_lte(py::module_& module)
{
    py::class_<symbol_cutter>(module, "LteSymbolCutter")
        .def(py::init<int, double>())
        .def("cut", &cut);
    py::class_<primary_scan>(module, "LtePrimaryScan")
        .def(py::init([](const array<gr_complex>& signals, int delays) {
            return std::make_unique<primary_scan>(as_rows(signals), delays);
        }))
        .def("scan", &scan);
    py::class_<delivery>(module, "LteDelivery").def(py::init(&make_delivery));
    block_class<lte::demodulator>(module, "LteDemodulator")
        .def(py::init(&make_demodulator));
}
