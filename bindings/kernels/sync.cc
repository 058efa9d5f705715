#include "arrays.h"

#include <covertpcs/correlator.h>
#include <covertpcs/interpolator.h>
#include <covertpcs/kalman.h>

using namespace covertpcs;

namespace {

using Samples = Array<std::complex<float>>;
using Wander = std::pair<double, double>;

Interpolator make_interpolator(const Array<float>& bank)
{
    if (bank.ndim() != 2)
        throw py::value_error("the bank has a row for each phase");
    return {to_vector(bank), size_t(bank.shape(1))};
}

Samples read_at(const Interpolator& filter, const Samples& samples, double start, double step,
                size_t count, std::complex<double> weight, double frequency)
{
    Samples result(count);
    const auto* in = samples.data();
    auto* out = result.mutable_data();
    const size_t size = samples.size();
    without_gil([&] { filter.read(in, size, weight, frequency, start, step, out, count); });
    return result;
}

py::list peaks(const Correlator& correlator, const Samples& spectrum, const Array<float>& weights,
               const Samples& patterns, float threshold)
{
    const size_t size = correlator.size(), count = patterns.size() / size;
    if (size_t(spectrum.size()) != size || size_t(weights.size()) != size || patterns.size() % size)
        throw py::value_error("the spectra and weights must have the correlator's size");
    const auto found = without_gil(
        [&] { return correlator.peaks(spectrum.data(), weights.data(), patterns.data(), count); });
    py::list result;
    for (size_t p = 0; p < count; ++p)
        if (found[p].score > threshold)
            result.append(py::make_tuple(p, found[p].lag, found[p].bin, found[p].score));
    return result;
}

size_t common_size(const py::array& a, const py::array& b, const py::array& c)
{
    if (a.size() != b.size() || a.size() != c.size())
        throw py::value_error("each position needs one measurement and one weight");
    return a.size();
}

Kalman followed(Kalman filter, const Array<double>& positions, const Array<double>& values,
                const Array<double>& weights, Wander wander)
{
    filter.follow(positions.data(), values.data(), weights.data(),
                  common_size(positions, values, weights), {wander.first, wander.second});
    return filter;
}

py::tuple locked(Kalman filter, const Array<double>& positions,
                 const Array<std::complex<double>>& phasors, const Array<double>& weights,
                 Wander wander)
{
    const auto smoothed =
        filter.lock(positions.data(), phasors.data(), weights.data(),
                    common_size(positions, phasors, weights), {wander.first, wander.second});
    return py::make_tuple(filter, Array<double>(smoothed.size(), smoothed.data()));
}

Binding binding("sync", [](py::module_& m) {
    py::class_<Interpolator>(m, "Interpolator")
        .def(py::init(&make_interpolator), "bank"_a)
        .def("read", &read_at, "samples"_a, "start"_a, "step"_a, "count"_a, "weight"_a = 1.0,
             "frequency"_a = 0.0);
    py::class_<Correlator>(m, "Correlator")
        .def(py::init<size_t, size_t>(), "size"_a, "bins"_a)
        .def("peaks", &peaks, "spectrum"_a, "weights"_a, "patterns"_a, "threshold"_a);
    py::class_<Kalman>(m, "Kalman")
        .def(py::init([](double position, double value, double value_spread, double slope_spread) {
                 return Kalman{position, value,
                               0,        value_spread * value_spread,
                               0,        slope_spread * slope_spread};
             }),
             "position"_a, "value"_a, "value_spread"_a, "slope_spread"_a)
        .def_readonly("slope", &Kalman::slope)
        .def("predict", &Kalman::predict, "at"_a)
        .def("followed", &followed, "positions"_a, "values"_a, "weights"_a, "wander"_a)
        .def("locked", &locked, "positions"_a, "phasors"_a, "weights"_a, "wander"_a);
});

} // namespace
