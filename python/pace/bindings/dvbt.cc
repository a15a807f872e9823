// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/sample_cleaner.h"
#include "standards/dvbt/decoder.h"
#include "standards/dvbt/demodulator.h"
#include "standards/dvbt/front_end.h"

using namespace gr::pace;
using namespace gr::pace::dvbt;

namespace {

using array_search =
    std::function<synchroniser_spec::outcome(py::array_t<gr_complex>, int64_t)>;

synchroniser_spec make_spec(int search_samples,
                            array_search search,
                            adaptive_stream::listener on_learned,
                            std::function<bool()> gives_up)
{
    const decltype(synchroniser_spec::search) on_vectors =
        [search](const std::vector<gr_complex>& samples, int64_t passed) {
            const py::gil_scoped_acquire locked;
            return search(py::array_t<gr_complex>(samples.size(), samples.data()),
                          passed);
        };
    return { search_samples,
             python_gate::guard(on_vectors),
             python_gate::guard(std::move(on_learned)),
             gives_up ? python_gate::guard(gives_up) : gives_up };
}

} // namespace

void bind_dvbt(py::module_& module)
{
    using bins = std::vector<int>;
    py::class_<signal_spec, std::shared_ptr<signal_spec>>(module, "DvbtSignal")
        .def(py::init<waveform_spec, adaptive_spec, std::vector<bins>, bins, bins>());
    py::class_<finding>(module, "DvbtFinding")
        .def(py::init([](std::shared_ptr<signal_spec> signal,
                         double ratio,
                         double cycles_per_sample,
                         bool is_mirrored,
                         double nominal_ratio) {
            return finding{ signal,
                            { ratio, cycles_per_sample, is_mirrored },
                            nominal_ratio };
        }));
    py::class_<retry>(module, "DvbtRetry").def(py::init<int, std::optional<int64_t>>());
    py::class_<synchroniser_spec>(module, "DvbtSynchroniser").def(py::init(&make_spec));
    py::class_<clock_figures>(module, "DvbtClocks")
        .def_readonly("ratio", &clock_figures::ratio)
        .def_readonly("stretch", &clock_figures::stretch)
        .def_readonly("cycles_per_sample", &clock_figures::cycles_per_sample)
        .def_readonly("is_mirrored", &clock_figures::is_mirrored);
    py::class_<decoder_report>(module, "DvbtReport")
        .def_readonly("has_signal", &decoder_report::has_signal)
        .def_readonly("signalling", &decoder_report::signalling)
        .def_readonly("is_supported", &decoder_report::is_supported)
        .def_readonly("clocks", &decoder_report::clocks)
        .def_readonly("cells", &decoder_report::cells)
        .def_readonly("error_energy", &decoder_report::error_energy)
        .def_property_readonly("inner",
                               [](const decoder_report& of) {
                                   return std::pair(of.inner.bits, of.inner.wrong_bits);
                               })
        .def_property_readonly("outer", [](const decoder_report& of) {
            return std::tuple(
                of.outer.packets, of.outer.bad_packets, of.outer.corrected_bits);
        });

    block_class<demodulator>(module, "DvbtDemodulator")
        .def(py::init([](int fft_len,
                         int cells,
                         int bits_per_cell,
                         synchroniser_spec spec,
                         demodulator::status_rule status) {
            return gnuradio::make_block_sptr<demodulator>(
                fft_len,
                cells,
                bits_per_cell,
                std::move(spec),
                python_gate::guard(std::move(status)));
        }));
    block_class<sample_cleaner>(module, "SampleCleaner")
        .def(py::init(&gnuradio::make_block_sptr<sample_cleaner, int, double, double>))
        .def("image_db", &sample_cleaner::image_db);
    block_class<front_end>(module, "DvbtFrontEnd")
        .def(py::init([](synchroniser_spec spec, double sample_rate) {
            return gnuradio::make_block_sptr<front_end>(std::move(spec), sample_rate);
        }));
    block_class<decoder>(module, "DvbtDecoder")
        .def(py::init([](bool low_priority, decoder::status_rule status) {
            return gnuradio::make_block_sptr<decoder>(
                low_priority, python_gate::guard(std::move(status)));
        }));
}
