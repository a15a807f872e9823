// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "kernel/require.h"
#include "standards/nr/correlator.h"
#include "standards/nr/polar_decoder.h"

using namespace gr::pace;

void bind_nr(py::module_& module)
{
    PYBIND11_NUMPY_DTYPE(nr::correlator::peak, position, pattern, share);
    py::class_<nr::correlator>(module, "NrCorrelator")
        .def(py::init([](const array<gr_complex>& patterns) {
            require(patterns.ndim() == 2, "patterns must have a row for each");
            return std::make_unique<nr::correlator>(
                patterns.data(), patterns.shape(0), patterns.shape(1));
        }))
        .def(
            "peaks",
            [](nr::correlator& self, const array<gr_complex>& values, float least_share) {
                std::vector<nr::correlator::peak> found;
                {
                    const py::gil_scoped_release unlocked;
                    found = self.peaks(values.data(), values.size(), least_share);
                }
                return array<nr::correlator::peak>(found.size(), found.data());
            });

    py::class_<nr::polar_decoder>(module, "NrPolarDecoder")
        .def(py::init<int, const std::vector<int>&>())
        .def("decode", [](const nr::polar_decoder& self, const array<float>& soft_bits) {
            require(soft_bits.size() == self.length(), "each bit must have a soft bit");
            return self.decode(soft_bits.data());
        });
}
