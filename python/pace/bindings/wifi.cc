// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "standards/wifi/receiver.h"
#include "standards/wifi/transmitter.h"

using namespace gr::pace;
using namespace gr::pace::wifi;

void bind_wifi(py::module_& module)
{
    py::class_<carrier_plan>(module, "WifiPlan")
        .def(py::init([](const array<gr_complex>& training,
                         std::vector<int> data_bins,
                         const std::vector<array<gr_complex>>& pilots) {
            carrier_plan plan{ to_vector(training), std::move(data_bins), { } };
            for (const auto& row : pilots)
                plan.pilots.push_back(to_vector(row));
            return plan;
        }));

    py::class_<receiver, gr::block, gr::basic_block, std::shared_ptr<receiver>>(
        module, "WifiReceiver")
        .def(py::init([](const preamble_spec& preamble,
                         const std::array<carrier_plan, 2>& plans,
                         const std::array<ofdm_equalizer_spec, 2>& tracking,
                         double sample_rate) {
            return gnuradio::make_block_sptr<receiver>(
                receiver_spec{ preamble, plans[0], plans[1], tracking[0], tracking[1] },
                sample_rate);
        }))
        .def("status", &receiver::status, py::call_guard<py::gil_scoped_release>());

    module.def("has_dsss", [](const array<gr_complex>& samples, double sample_rate) {
        dsss_detector detector(sample_rate, 1);
        detector.push(samples.data(), samples.size());
        return detector.last_heard().has_value();
    });

    sync_block_class<transmitter>(module, "WifiTransmitter")
        .def(py::init([](const carrier_plan& plan,
                         const array<gr_complex>& short_training,
                         int rate) {
            return gnuradio::make_block_sptr<transmitter>(
                plan, to_vector(short_training), rate);
        }))
        .def("_set_rate", &transmitter::set_rate)
        .def("_modulate", [](transmitter& self, const array<uint8_t>& frame) {
            const std::vector<gr_complex> samples = self.modulate(to_vector(frame));
            return array<gr_complex>(samples.size(), samples.data());
        });
}
