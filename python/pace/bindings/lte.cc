// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "kernel/require.h"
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
}
