// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/estimate_outputs.h"
#include "gate.h"

#include <gnuradio/sync_block.h>
#include <pybind11/complex.h>
#include <pybind11/functional.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <utility>
#include <vector>

namespace py = pybind11;

//! An argument that NumPy converts to contiguous T where it has to.
template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

//! One copy, where pybind11's own conversion would make an object of each element.
template <typename T>
std::vector<T> to_vector(const array<T>& values)
{
    return { values.data(), values.data() + values.size() };
}

//! The last two axes are symbols and bins.
template <typename T>
gr::pace::symbol_planes<const T> planes_of(const array<T>& values)
{
    const size_t bins = values.shape(values.ndim() - 1);
    return { values.data(), bins, values.shape(values.ndim() - 2) * bins };
}

template <typename T>
gr::pace::symbol_planes<T> planes_of(array<T>& values)
{
    const auto read_only = planes_of(std::as_const(values));
    return { values.mutable_data(), read_only.symbol_step, read_only.plane_step };
}

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;
template <typename Block>
using sync_block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_setup(py::module_& module);
void bind_adaptive(py::module_& module);
void bind_detection(py::module_& module);
void bind_packets(py::module_& module);
void bind_wifi(py::module_& module);
void bind_dvbt(py::module_& module);
void bind_lte(py::module_& module);
void bind_nr(py::module_& module);
void bind_waveforms(py::module_& module);
void bind_kernel(py::module_& module);
void bind_weights_file(py::module_& module);
void bind_blocks(py::module_& module);
