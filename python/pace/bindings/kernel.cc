// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "estimator.h"
#include "require.h"

using namespace gr::pace;

namespace {

using symbol_array = py::array_t<gr_complex, py::array::c_style>;

tile make_tile(int first_row,
               int first_column,
               const array<float>& real,
               const array<float>& imag)
{
    require(real.ndim() == 2, "a tile has ", real.ndim(), " dimensions; give 2");
    return { first_row,          first_column,    int(real.shape(0)),
             int(real.shape(1)), to_vector(real), to_vector(imag) };
}

const kernel& find_kernel(const std::string& name)
{
    std::string names;
    for (const kernel& candidate : available_kernels()) {
        if (name.empty() || name == candidate.name)
            return candidate;
        names += std::string(" ") + candidate.name;
    }
    throw std::invalid_argument("this processor has no " + name + "; choose from" +
                                names);
}

void estimate(estimator& stream, const symbol_array& symbols, symbol_array& out)
{
    require(symbols.ndim() == 2 && symbols.shape(1) == stream.fft_len() &&
                out.ndim() == 2 && out.shape(0) == symbols.shape(0) &&
                out.shape(1) == symbols.shape(1),
            "symbols and out must both have shape (n, ",
            stream.fft_len(),
            ")");
    const gr_complex* from = symbols.data();
    gr_complex* to = out.mutable_data();
    const size_t count = symbols.shape(0);
    const py::gil_scoped_release unlocked;
    stream.estimate(from, to, count);
}

} // namespace

void bind_kernel(py::module_& module)
{
    py::class_<tile>(module, "Tile").def(py::init(&make_tile));

    py::class_<frequency_filter>(module, "FrequencyFilter")
        .def(py::init([](const array<gr_complex>& input_ramp,
                         std::vector<stage> stages,
                         const array<gr_complex>& output_ramp) {
            return frequency_filter{ to_vector(input_ramp),
                                     std::move(stages),
                                     to_vector(output_ramp) };
        }));

    py::class_<symbol_pilots>(module, "SymbolPilots")
        .def(py::init(
            [](const array<int>& bins, const array<gr_complex>& values, int filter) {
                return symbol_pilots{ to_vector(bins), to_vector(values), filter };
            }));

    py::class_<weights, weights::sptr>(module, "Weights")
        .def(py::init([](int fft_len,
                         std::vector<frequency_filter> filters,
                         std::vector<symbol_pilots> symbols,
                         int n_sync_words) {
            return weights::make(
                { fft_len, std::move(filters), std::move(symbols), n_sync_words });
        }));

    py::class_<estimator>(module, "Estimator")
        .def(py::init([](weights::sptr weights, const std::string& simd_target) {
                 return std::make_unique<estimator>(std::move(weights),
                                                    find_kernel(simd_target));
             }),
             py::arg("weights"),
             py::arg("simd_target") = "")
        .def("estimate",
             &estimate,
             py::arg("symbols").noconvert(),
             py::arg("out").noconvert());

    module.def("simd_targets", [] {
        std::vector<std::string> names;
        for (const kernel& candidate : available_kernels())
            names.push_back(candidate.name);
        return names;
    });
}
