// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/mimo_equalizer_impl.h"
#include "detection/demapper.h"
#include "kernel/require.h"
#include "layouts/port_set.h"

#include <gnuradio/pace/soft_demapper.h>

using namespace gr::pace;

namespace {

py::tuple detect(const detector_spec& spec,
                 const array<gr_complex>& symbols,
                 const array<gr_complex>& channel,
                 const array<float>& errors,
                 const array<float>& noise,
                 const std::vector<size_t>& frame_starts)
{
    const py::ssize_t axes = symbols.ndim();
    require((axes == 3 || axes == 4) && channel.ndim() == axes + 1 &&
                errors.ndim() == axes + 1 && noise.ndim() == axes,
            "the arrays lack axes");
    const py::ssize_t grids = axes == 4 ? symbols.shape(0) : 1,
                      count = symbols.shape(axes - 2), fft_len = spec.fft_len,
                      layers = spec.layers(), plane = count * fft_len,
                      antennas = spec.antennas, pairs = antennas * spec.ports;
    const auto fits = [&](const py::array& values, int planes) {
        return values.size() == grids * planes * plane &&
               values.shape(values.ndim() - 1) == fft_len &&
               values.shape(values.ndim() - 2) == count;
    };
    require(fits(symbols, antennas) && fits(noise, antennas) && fits(channel, pairs) &&
                fits(errors, pairs),
            "the arrays do not fit together");
    std::vector<py::ssize_t> shape(symbols.shape(), symbols.shape() + axes);
    shape[axes - 3] = layers;
    array<gr_complex> detected(shape);
    array<float> variances(shape);
    for (py::ssize_t grid = 0; grid < grids; grid++) {
        std::vector<mimo_detector::layer> out;
        for (py::ssize_t n = grid * layers; n < (grid + 1) * layers; n++)
            out.push_back({ detected.mutable_data() + n * plane,
                            variances.mutable_data() + n * plane });
        const detector_inputs in{ planes_of(symbols).from(grid * antennas),
                                  planes_of(channel).from(grid * pairs),
                                  planes_of(errors).from(grid * pairs),
                                  planes_of(noise).from(grid * antennas) };
        const py::gil_scoped_release unlocked;
        mimo_detector(spec).detect(in, count, frame_starts, out);
    }
    return py::make_tuple(detected, variances);
}

array<float> demap(const demapper& points,
                   const array<gr_complex>& symbols,
                   const array<float>& variances)
{
    require(symbols.size() == variances.size(), "each symbol needs a variance");
    const py::ssize_t count = symbols.size() / points.dimensions();
    array<float> ratios({ count, py::ssize_t(points.bits()) });
    float* const out = ratios.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        points.demap(symbols.data(), variances.data(), count, out);
    }
    return ratios;
}

} // namespace

void bind_detection(py::module_& module)
{
    py::class_<detector_spec>(module, "DetectorSpec");
    module.def("detect", &detect);
    sync_block_class<mimo_equalizer_impl>(module, "MimoEqualizer")
        .def(py::init([](const detector_spec& spec, const std::string& frame_tag) {
            return gnuradio::make_block_sptr<mimo_equalizer_impl>(spec, frame_tag);
        }));

    py::class_<demapper>(module, "Demapper")
        .def(py::init<const std::vector<gr_complex>&, int>())
        .def_property_readonly("dimensions", &demapper::dimensions)
        .def("demap", &demap);
    block_class<soft_demapper>(module, "SoftDemapper")
        .def(py::init([](const std::vector<gr_complex>& points,
                         int dimensions,
                         const port_set* ports,
                         const std::string& frame_tag,
                         float scale) {
            soft_demapper_options options;
            options.frame_tag = frame_tag;
            options.scale = scale;
            options.dimensionality = dimensions;
            return soft_demapper::make(
                points, ports ? ports->layouts() : std::vector<layout::sptr>(), options);
        }))
        .def("_set_noise_variance", &soft_demapper::set_noise_variance);
}
