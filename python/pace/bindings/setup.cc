// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "layouts/layout_file.h"
#include "setup/detector_setup.h"
#include "setup/estimator_setup.h"
#include "setup/mimicry.h"
#include "setup/modulator_setup.h"
#include "setup/synchroniser_setup.h"
#include "setup/virtual_ports.h"

using namespace gr::pace;

namespace {

using delay_ends = std::optional<std::pair<double, double>>;

//! The estimator's set-up is made when it is first wanted, and then kept.
struct kept_ports : port_set {
    using port_set::port_set;

    std::optional<estimator_setup> estimator;
};

std::vector<uint8_t> to_flags(const array<bool>& values)
{
    const auto* const first = reinterpret_cast<const uint8_t*>(values.data());
    return { first, first + values.size() };
}

template <typename T>
array<T> to_array(const std::vector<T>& values)
{
    return array<T>(values.size(), values.data());
}

array<bool> to_mask(const std::vector<uint8_t>& flags)
{
    return array<bool>(flags.size(), reinterpret_cast<const bool*>(flags.data()));
}

template <typename T>
py::list to_array_list(const std::vector<std::vector<T>>& sets)
{
    py::list arrays;
    for (const std::vector<T>& values : sets)
        arrays.append(to_array(values));
    return arrays;
}

layout::sptr to_layout(py::handle given)
{
    const auto field = [](py::handle of, const char* name) {
        return py::object(of.attr(name));
    };
    layout_grid grid;
    grid.fft_len = field(given, "fft_len").cast<int>();
    grid.shifted = field(given, "shifted").cast<bool>();
    grid.n_sync_words = field(given, "n_sync_words").cast<int>();
    grid.pilots = to_vector<gr_complex>(field(given, "pilot_values"));
    grid.is_data = to_flags(field(given, "data"));
    grid.active = to_flags(field(given, "active"));
    for (const py::handle carriers : field(given, "_occupied")) {
        // They are in 64 bits already, so NumPy need not make a copy of each.
        const auto wide = carriers.cast<array<int64_t>>();
        grid.occupied_carriers.emplace_back(wide.data(), wide.data() + wide.size());
    }
    if (const py::object slots = field(given, "_slots"); !slots.is_none())
        grid.slots = { field(slots, "length").cast<int>(),
                       field(slots, "block_origin").cast<int>(),
                       field(slots, "bundle_blocks").cast<int>(),
                       field(slots, "row_cycles").cast<std::vector<double>>(),
                       field(slots, "partner_delay").cast<double>(),
                       field(slots, "partner_signs").cast<std::vector<int>>() };
    return std::make_shared<layout_impl>(std::move(grid));
}

std::unique_ptr<kept_ports> make_ports(const py::tuple& given, const std::string& name)
{
    std::vector<layout::sptr> layouts;
    for (const py::handle each : given)
        layouts.push_back(to_layout(each));
    return std::make_unique<kept_ports>(std::move(layouts), name);
}

py::tuple decode_layout_file(const std::string& bytes)
{
    const auto [given, made] = decode_layout(bytes);
    py::object slots = py::none();
    if (const auto& own = made->grid.slots)
        slots = py::make_tuple(own->length,
                               own->block_origin,
                               own->bundle_blocks,
                               py::tuple(py::cast(own->row_cycles)),
                               own->partner_delay,
                               py::tuple(py::cast(own->partner_signs)));
    return py::make_tuple(given.fft_len,
                          given.shifted,
                          to_array_list(given.occupied_carriers),
                          to_array_list(given.pilot_carriers),
                          to_array_list(given.pilot_symbols),
                          to_array_list(given.sync_words),
                          to_mask(made->grid.active),
                          slots);
}

array<gr_complex> pilot_values(const kept_ports& ports)
{
    array<gr_complex> values({ ports.size(), ports.rows, ports.fft_len });
    gr_complex* next = values.mutable_data();
    for (int port = 0; port < ports.size(); port++) {
        for (int row = 0; row < ports.rows; row++)
            next = std::copy_n(ports.pilots_in(port, row), ports.fft_len, next);
    }
    return values;
}

py::list list_virtual_ports(const kept_ports& ports)
{
    py::list all;
    for (const virtual_port& each : virtual_ports_of(ports))
        all.append(py::make_tuple(to_array(each.grid.pilots),
                                  to_mask(each.grid.active),
                                  to_array(each.weights),
                                  !each.despreading.empty()));
    return all;
}

array_spec make_array_spec(kept_ports& ports,
                           int antennas,
                           double cp_len,
                           int lookahead,
                           delay_ends delay_range,
                           std::vector<gr_complex> points,
                           bool is_two_sided)
{
    if (!ports.estimator)
        ports.estimator.emplace(ports);
    return ports.estimator->spec(
        antennas,
        { "", std::nullopt, cp_len, lookahead, delay_range, std::move(points) },
        is_two_sided);
}

adaptive_spec make_port_spec(const kept_ports& ports,
                             double cp_len,
                             int lookahead,
                             delay_ends delay_range)
{
    return port_spec(ports[0], { "", std::nullopt, cp_len, lookahead, delay_range, { } });
}

} // namespace

void bind_setup(py::module_& module)
{
    module.def("decode_layout", &decode_layout_file);
    module.attr("MAX_LAYOUT_BYTES") = max_layout_bytes;
    module.attr("MAX_LAYOUT_FILE_SYMBOLS") = max_layout_file_symbols;

    py::class_<port_set>(module, "PortSet")
        .def_readonly("n_sync_words", &port_set::n_sync_words);
    py::class_<kept_ports, port_set>(module, "Ports")
        .def(py::init(&make_ports))
        .def("values", &pilot_values)
        .def("data", [](const kept_ports& ports) { return to_mask(ports.is_data); })
        .def("data_bins",
             [](const kept_ports& ports) { return to_array_list(ports.data_bins()); })
        .def("virtual_ports", &list_virtual_ports)
        .def("array_spec", &make_array_spec)
        .def("adaptive_spec", &make_port_spec)
        .def("detector_spec", &detector_spec_of);

    py::class_<framed_signal>(module, "FramedSignal")
        .def(py::init(&framed_signal::of), py::keep_alive<1, 2>())
        .def_readonly("prefixes", &framed_signal::prefixes)
        .def("known_cycle", &framed_signal::known_cycle)
        .def("mimicry",
             [](const framed_signal& signal) {
                 const image_mimicry found = mimicry_of(signal);
                 return py::make_tuple(found.symbol_len, found.own_image);
             })
        .def("sync_spec", &sync_spec_of)
        .def("modulator_spec", &modulator_spec_of);
}
