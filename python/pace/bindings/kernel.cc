// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "estimation/fixed/estimator.h"
#include "kernel/require.h"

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

time_taps make_time_taps(int filter,
                         const std::vector<std::tuple<int, int, array<float>>>& lanes)
{
    time_taps taps{ filter, { } };
    for (const auto& [lane, first_age, weights] : lanes)
        taps.lanes.push_back({ lane, first_age, to_vector(weights) });
    return taps;
}

time_filter make_time_filter(const std::vector<std::pair<int, int>>& sizes_and_depths,
                             const std::vector<array<int>>& inputs,
                             std::vector<time_taps> taps,
                             const std::vector<array<int>>& schedule,
                             int cycle)
{
    time_filter filter{ { }, { }, std::move(taps), { }, cycle, int(schedule.size()) - 1 };
    for (const auto& [size, depth] : sizes_and_depths)
        filter.lanes.push_back({ size, depth });
    for (const auto& sources : inputs)
        filter.inputs.push_back(to_vector(sources));
    for (const auto& row : schedule)
        filter.schedule.push_back(to_vector(row));
    return filter;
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

//! Estimates one frame, or a batch of them. Returns false, and does nothing, unless both
//! arrays are fit for it.
bool estimate_into(estimator& stream, py::handle symbols, py::handle out, bool is_batch)
{
    if (!symbol_array::check_(symbols) || !symbol_array::check_(out))
        return false;
    const auto source = py::reinterpret_borrow<py::array>(symbols);
    auto target = py::reinterpret_borrow<py::array>(out);
    const auto dimensions = source.ndim();
    if ((is_batch ? dimensions != 3 : dimensions < 1 || dimensions > 2) ||
        target.ndim() != dimensions || source.shape(dimensions - 1) != stream.fft_len() ||
        !std::equal(source.shape(), source.shape() + dimensions, target.shape()) ||
        !target.writeable())
        return false;
    const auto from = uintptr_t(source.data()), to = uintptr_t(target.data());
    const size_t bytes = source.nbytes();
    if (bytes &&
        ((from | to) % alignof(gr_complex) || (from < to + bytes && to < from + bytes)))
        return false;

    const size_t size = bytes / sizeof(gr_complex),
                 frame = is_batch ? source.shape(1) * source.shape(2) : size;
    const py::gil_scoped_release unlocked;
    for (size_t first = 0; first < size; first += frame) {
        stream.reset();
        stream.estimate(reinterpret_cast<const gr_complex*>(from) + first,
                        reinterpret_cast<gr_complex*>(to) + first,
                        frame / stream.fft_len());
    }
    return true;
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
        .def(py::init([](const array<int>& bins,
                         const array<gr_complex>& values,
                         int filter,
                         std::vector<int> lanes) {
            return symbol_pilots{
                to_vector(bins), to_vector(values), filter, std::move(lanes)
            };
        }));

    py::class_<time_taps>(module, "TimeTaps").def(py::init(&make_time_taps));
    py::class_<time_filter>(module, "TimeFilter").def(py::init(&make_time_filter));

    py::class_<weights, weights::sptr>(module, "Weights")
        .def(py::init([](int fft_len,
                         std::vector<frequency_filter> filters,
                         std::vector<symbol_pilots> symbols,
                         int n_sync_words,
                         std::optional<time_filter> time) {
            return weights::make({ fft_len,
                                   std::move(filters),
                                   std::move(symbols),
                                   n_sync_words,
                                   std::move(time) });
        }));

    py::class_<estimator>(module, "Estimator")
        .def(py::init([](weights::sptr weights, const std::string& simd_target) {
                 return std::make_unique<estimator>(std::move(weights),
                                                    find_kernel(simd_target));
             }),
             py::arg("weights"),
             py::arg("simd_target") = "")
        .def("estimate",
             &estimate_into,
             py::arg("symbols"),
             py::arg("out"),
             py::arg("is_batch") = false);

    module.def("simd_targets", [] {
        std::vector<std::string> names;
        for (const kernel& candidate : available_kernels())
            names.push_back(candidate.name);
        return names;
    });
}
