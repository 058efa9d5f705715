#include "registry.h"

PYBIND11_MODULE(_blocks, m)
{
    py::module_::import("gnuradio.gr"); // Registers the base classes.
    for (const auto& binding : Binding::all())
        binding.second(m);
}
