#include "arrays.h"

#include <covertpcs/correlator.h>
#include <covertpcs/interpolator.h>
#include <covertpcs/tracker.h>

using namespace covertpcs;

namespace {

using Samples = Array<std::complex<float>>;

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

py::list peaks(const Correlator& correlator, const Samples& blocks, const Samples& spectra,
               const Samples& patterns, float threshold)
{
    const size_t size = correlator.size(), count = patterns.size() / size;
    if (blocks.size() != spectra.size() || blocks.size() % size || patterns.size() % size)
        throw py::value_error("each block and spectrum must have the correlator's size");
    py::list result;
    for (size_t at = 0; at < size_t(blocks.size()); at += size) {
        const auto *block = blocks.data() + at, *spectrum = spectra.data() + at;
        const auto found =
            without_gil([&] { return correlator.peaks(block, spectrum, patterns.data(), count); });
        for (size_t p = 0; p < count; ++p)
            if (found[p].score > threshold)
                result.append(
                    py::make_tuple(at / size, p, found[p].lag, found[p].bin, found[p].score));
    }
    return result;
}

py::tuple fit(const Kalman& carrier, const Kalman& clock, double noise, const Kalman& read_at,
              double carrier_wander, double first_symbol, const Samples& received,
              const Samples& known)
{
    const size_t count = received.size();
    if (size_t(known.size()) != count)
        throw py::value_error("each received symbol needs a known one, or a zero");
    Samples symbols(count, received.data());
    Array<float> noises(count);
    auto* turned = symbols.mutable_data();
    float* powers = noises.mutable_data();
    const BlockFit result = without_gil([&] {
        return fit_block({carrier, clock, 1, noise}, read_at, carrier_wander, first_symbol, turned,
                         known.data(), count, powers);
    });
    return py::make_tuple(symbols, noises, result);
}

Binding binding("sync", [](py::module_& m) {
    py::class_<Interpolator>(m, "Interpolator")
        .def(py::init(&make_interpolator), "bank"_a)
        .def("read", &read_at, "samples"_a, "start"_a, "step"_a, "count"_a, "weight"_a = 1.0,
             "frequency"_a = 0.0);
    py::class_<Correlator>(m, "Correlator")
        .def(py::init<size_t, size_t, size_t>(), "length"_a, "size"_a, "bins"_a)
        .def("peaks", &peaks, "blocks"_a, "spectra"_a, "patterns"_a, "threshold"_a);
    py::class_<Kalman>(m, "Kalman")
        .def(py::init([](double position, double value, double value_spread, double slope_spread) {
                 return Kalman{position, value,
                               0,        value_spread * value_spread,
                               0,        slope_spread * slope_spread};
             }),
             "position"_a, "value"_a, "value_spread"_a, "slope_spread"_a)
        .def_readonly("variance", &Kalman::value_variance)
        .def_readonly("slope", &Kalman::slope)
        .def("predict", &Kalman::predict, "at"_a);
    py::class_<BlockFit>(m, "BlockFit")
        .def_readonly("carrier", &BlockFit::carrier)
        .def_readonly("clock", &BlockFit::clock)
        .def_readonly("gain", &BlockFit::gain)
        .def_readonly("noise", &BlockFit::noise);
    m.def("fit_block", &fit, "carrier"_a, "clock"_a, "noise"_a, "read_at"_a, "carrier_wander"_a,
          "first_symbol"_a, "received"_a, "known"_a);
});

} // namespace
