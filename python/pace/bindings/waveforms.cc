// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/ofdm_demod_impl.h"
#include "blocks/ofdm_mod_impl.h"
#include "kernel/require.h"
#include "sync/image_canceller.h"

using namespace gr::pace;

namespace {

//! The symbols by row, antenna and bin, and then each row's sample index, offset and
//! flag.
py::tuple to_arrays(const waveform_demodulator& by, demodulated found)
{
    const py::ssize_t count = found.rows.size();
    array<int64_t> indices(count);
    array<double> offsets(count);
    array<bool> starts(count);
    for (py::ssize_t n = 0; n < count; n++) {
        indices.mutable_at(n) = found.rows[n].sample_index;
        offsets.mutable_at(n) = found.rows[n].cfo_carriers;
        starts.mutable_at(n) = found.rows[n].starts_frame;
    }
    const array<gr_complex> symbols(
        { count, py::ssize_t(by.antennas()), py::ssize_t(by.signal().fft_len) },
        found.symbols.data());
    return py::make_tuple(symbols, indices, offsets, starts);
}

py::tuple push_samples(waveform_demodulator& self, const array<gr_complex>& samples)
{
    require(samples.ndim() == 2 && size_t(samples.shape(0)) == self.antennas(),
            "samples must be a row for each antenna");
    std::vector<const gr_complex*> in;
    for (py::ssize_t antenna = 0; antenna < samples.shape(0); antenna++)
        in.push_back(samples.data() + antenna * samples.shape(1));
    demodulated found;
    {
        const py::gil_scoped_release unlocked;
        self.push(in, samples.shape(1), found);
    }
    return to_arrays(self, std::move(found));
}

//! `points` has a row for each port, and fills the symbols exactly.
array<gr_complex> modulate_points(const modulator_spec& spec,
                                  const array<gr_complex>& points,
                                  py::ssize_t length)
{
    waveform_modulator modulator(spec);
    const py::ssize_t ports = modulator.ports();
    array<gr_complex> samples({ ports, length });
    std::vector<const gr_complex*> in(ports);
    std::vector<gr_complex*> out(ports);
    for (py::ssize_t taken = 0, written = 0; written < length;) {
        for (py::ssize_t port = 0; port < ports; port++) {
            in[port] = points.data() + port * points.shape(1) + taken;
            out[port] = samples.mutable_data() + port * length + written;
        }
        taken += modulator.points();
        written += modulator.samples();
        require(points.shape(0) == ports && taken <= points.shape(1) && written <= length,
                "the points and the length must be those of whole symbols");
        modulator.modulate(in, out);
    }
    return samples;
}

//! The same array if there is no image.
array<gr_complex> without_image(image_canceller& self, const array<gr_complex>& samples)
{
    require(samples.ndim() == 1, "samples must be those of one antenna");
    {
        const py::gil_scoped_release unlocked;
        self.measure(samples.data(), samples.size());
    }
    if (self.image() == 0.0f)
        return samples;
    array<gr_complex> balanced(samples.size());
    remove_image(samples.data(), samples.size(), self.image(), balanced.mutable_data());
    return balanced;
}

} // namespace

void bind_waveforms(py::module_& module)
{
    py::class_<image_canceller>(module, "ImageCanceller")
        .def(py::init([](int symbol_len, double own_image) {
            require(symbol_len >= 0, "symbol_len must not be negative");
            return std::make_unique<image_canceller>(symbol_len, own_image);
        }))
        .def("without_image", &without_image)
        .def("image_db", &image_canceller::image_db);

    py::class_<waveform_spec>(module, "WaveformSpec")
        .def_readwrite("is_clean", &waveform_spec::is_clean)
        .def_readwrite("reading_stride", &waveform_spec::reading_stride)
        .def_readwrite("longest_bridge", &waveform_spec::longest_bridge);
    py::class_<modulator_spec>(module, "ModulatorSpec");
    module.def("modulate", &modulate_points);

    using report = waveform_demodulator::report;
    py::class_<report>(module, "SyncReport")
        .def_readonly("is_locked", &report::is_locked)
        .def_readonly("samples", &report::samples)
        .def_readonly("symbols", &report::symbols)
        .def_readonly("frames", &report::frames)
        .def_readonly("cfo_carriers", &report::cfo_carriers)
        .def_readonly("image_db", &report::image_db)
        .def_property_readonly("breaks", [](const report& of) { return of.sync.breaks; })
        .def_property_readonly("stretch",
                               [](const report& of) { return of.sync.stretch; })
        .def_property_readonly("past_doubts",
                               [](const report& of) {
                                   return std::pair(of.sync.past_doubts.offset,
                                                    of.sync.past_doubts.place);
                               })
        .def_property_readonly("doubts", [](const report& of) {
            return std::pair(of.sync.doubts.offset, of.sync.doubts.place);
        });
    using unexplained = waveform_demodulator::unexplained;
    py::class_<unexplained>(module, "UnexplainedSamples")
        .def_readonly("number", &unexplained::number)
        .def("samples", [](const unexplained& self) {
            std::vector<array<gr_complex>> antennas;
            for (const std::vector<gr_complex>& own : self.samples)
                antennas.emplace_back(own.size(), own.data());
            return antennas;
        });

    py::class_<waveform_demodulator>(module, "WaveformDemodulator")
        .def(py::init<const waveform_spec&, int>())
        .def("push", &push_samples)
        .def("finish",
             [](waveform_demodulator& self) {
                 demodulated found;
                 {
                     const py::gil_scoped_release unlocked;
                     self.finish(found);
                 }
                 return to_arrays(self, std::move(found));
             })
        .def("status", &waveform_demodulator::status)
        .def("evidence",
             &waveform_demodulator::evidence,
             py::return_value_policy::reference_internal);
    block_class<ofdm_demod_impl>(module, "OfdmDemod")
        .def(py::init([](const waveform_spec& spec,
                         int antennas,
                         ofdm_demod_impl::status_rule describe) {
            return gnuradio::make_block_sptr<ofdm_demod_impl>(
                spec, antennas, python_gate::guard(std::move(describe)));
        }))
        .def("_status",
             &ofdm_demod_impl::findings,
             py::call_guard<py::gil_scoped_release>());
    block_class<ofdm_mod_impl>(module, "OfdmMod")
        .def(py::init(&gnuradio::make_block_sptr<ofdm_mod_impl, const modulator_spec&>));
}
