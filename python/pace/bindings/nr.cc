// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "kernel/require.h"
#include "standards/nr/block_reader.h"
#include "standards/nr/correlator.h"
#include "standards/nr/polar_decoder.h"

using namespace gr::pace;

namespace {

std::vector<nr::grid> to_grids(const array<gr_complex>& cells)
{
    constexpr int size = nr::grid::SizeAtCompileTime;
    require(cells.size() && cells.size() % size == 0, "a grid has 4 rows of 240 cells");
    std::vector<nr::grid> grids;
    for (py::ssize_t first = 0; first < cells.size(); first += size)
        grids.emplace_back(Eigen::Map<const nr::grid>(cells.data() + first));
    return grids;
}

auto make_block_reader(py::array_t<gr_complex, py::array::c_style> band,
                       double start,
                       double offset,
                       const array<gr_complex>& pilots)
{
    require(band.ndim() == 2, "band must have a row for each antenna");
    const nr::block_reader::samples samples(
        band.mutable_data(), band.shape(1), band.shape(0));
    return std::make_unique<nr::block_reader>(samples, start, offset, to_grids(pilots));
}

py::tuple finish_block(nr::block_reader& reader, const array<gr_complex>& sent)
{
    const nr::block_reader::result done = reader.finish(to_grids(sent).front());
    const int antennas = done.noises.size();
    array<gr_complex> channel({ antennas, nr::carriers });
    array<double> figures({ 3, antennas });
    for (int antenna = 0; antenna < antennas; antenna++) {
        const auto& [own, error] = done.estimates[antenna];
        std::copy_n(own.data(), nr::carriers, channel.mutable_data(antenna));
        figures.mutable_at(0, antenna) = own.abs2().mean() + error;
        figures.mutable_at(1, antenna) = done.noises[antenna];
        figures.mutable_at(2, antenna) = error;
    }
    return py::make_tuple(done.start, done.offset, channel, figures);
}

} // namespace

void bind_nr(py::module_& module)
{
    py::class_<nr::block_reader>(module, "NrBlockReader")
        .def(py::init(&make_block_reader),
             py::arg().noconvert(),
             py::arg(),
             py::arg(),
             py::arg(),
             py::keep_alive<1, 2>())
        .def_readonly_static("fft_len", &nr::block_reader::fft_len)
        .def_property_readonly("pilot_index", &nr::block_reader::pilot_index)
        .def("combined",
             [](const nr::block_reader& self) {
                 return array<gr_complex>({ nr::block_symbols, nr::carriers },
                                          self.combined().data());
             })
        .def("refine", &nr::block_reader::refine)
        .def("finish", &finish_block);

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
