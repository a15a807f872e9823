// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    // help() would show these, as arg0 and so on, for a subclass's own methods.
    py::options options;
    options.disable_function_signatures();
    // Registers the base classes of the blocks.
    py::module_::import("gnuradio.gr");
    py::module_::import("atexit").attr("register")(
        py::cpp_function(&python_gate::close, py::call_guard<py::gil_scoped_release>()));
    bind_kernel(module);
    bind_weights_file(module);
    bind_blocks(module);
    bind_setup(module);
    bind_adaptive(module);
    bind_detection(module);
    bind_packets(module);
    bind_wifi(module);
    bind_dvbt(module);
    bind_lte(module);
    bind_nr(module);
    bind_waveforms(module);
}
