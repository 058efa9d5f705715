#include "vector/mixture.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <tuple>

namespace covertpcs {

namespace {

/// Calls `call` with the kernels of the active instruction set.
template <class Call>
void with_kernels(const std::vector<Component>& components, Call call)
{
    dispatch([&](auto isa) { call(MixtureKernels<isa>{components.data(), components.size()}); });
}

} // namespace

Mixture::Mixture(const std::vector<std::complex<double>>& points,
                 const std::vector<double>& probabilities, std::complex<double> gain)
    : d_gain(gain)
{
    if (points.empty() || points.size() > max_points || points.size() != probabilities.size())
        throw std::invalid_argument("give 1 to 1024 points, and a probability for each");
    const double total = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
    if (!(std::abs(total - 1) < 1e-4))
        throw std::invalid_argument("the probabilities must sum to 1");

    for (uint32_t k = 0; k < points.size(); ++k) {
        const Sample point(gain * points[k]);
        const double p = probabilities[k] / total;
        if (p < 0 || !std::isfinite(std::norm(point)))
            throw std::invalid_argument("points must be finite, and probabilities not negative");
        d_mean_energy += p * std::norm(point);
        if (p > 0)
            d_components.push_back({point.real(), point.imag(), std::norm(point),
                                    p > 1e-30 ? float(p) : 0, // Denormals are slow.
                                    float(std::log2(p)), k});
    }
    while (size_t(1) << d_label_bits < points.size())
        ++d_label_bits;
    find_pairs();
}

void Mixture::find_pairs()
{
    auto sorted = d_components;
    std::sort(sorted.begin(), sorted.end(), [](const Component& a, const Component& b) {
        return std::tie(a.re, a.im) < std::tie(b.re, b.im);
    });
    std::vector<Pair> pairs;
    double excess_at_zero = 0, peak_energy = 1e-30;
    for (size_t k = 0; 2 * k < sorted.size(); ++k) {
        const Component &x = sorted[k], &opposite = sorted[sorted.size() - 1 - k];
        if (x.re != -opposite.re || x.im != -opposite.im || x.probability != opposite.probability)
            return;
        const double probability = (&x == &opposite ? 1.0 : 2.0) * x.probability;
        pairs.push_back({2 * x.re, 2 * x.im, float(probability * std::exp(-x.energy))});
        excess_at_zero += probability * std::expm1(-double(x.energy));
        peak_energy = std::max<double>(peak_energy, x.energy);
    }
    const double reach_squared = 1.5 * 1.5 / (4 * peak_energy);
    if (reach_squared < 4) // Most vectors would need the general form as well.
        return;
    d_pairs = std::move(pairs);
    d_excess_at_zero = float(excess_at_zero);
    d_reach_squared = float(reach_squared);
}

void Mixture::log_ratios(const Sample* received, size_t count, float* out) const
{
    const Pairs pairs{d_pairs.data(), d_pairs.size(), d_excess_at_zero, d_reach_squared};
    with_kernels(d_components,
                 [&](auto kernels) { kernels.log_ratios(pairs, received, count, out); });
}

void Mixture::information(const Sample* sent, const Sample* received, size_t count,
                          float* out) const
{
    with_kernels(d_components,
                 [&](auto kernels) { kernels.information(d_gain, sent, received, count, out); });
}

void Mixture::bit_llrs(const Sample* received, size_t count, float noise_power, float* out) const
{
    if (!(noise_power > 0))
        throw std::invalid_argument("the noise power must be positive");
    with_kernels(d_components, [&](auto kernels) {
        kernels.bit_llrs(d_label_bits, received, count, noise_power, out);
    });
}

void Mixture::nearest(const Sample* received, size_t count, uint16_t* out) const
{
    with_kernels(d_components, [&](auto kernels) { kernels.nearest(received, count, out); });
}

} // namespace covertpcs
