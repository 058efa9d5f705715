#pragma once

#include "registry.h"

#include <pybind11/numpy.h>

/// A contiguous array; other types and strides are converted on the way in.
template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::vector<T> to_vector(const Array<T>& array)
{
    return {array.data(), array.data() + array.size()};
}

/// Runs `work`, which must touch no Python object, while other threads may run.
template <class Work>
decltype(auto) without_gil(Work&& work)
{
    py::gil_scoped_release released;
    return work();
}
