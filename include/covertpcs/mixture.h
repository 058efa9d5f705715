#pragma once

#include <covertpcs/random.h>

#include <vector>

namespace covertpcs {

/// A point that can be sent, as a receiver sees it.
struct Component {
    float re, im, energy, probability, log2_probability;
    uint32_t label; ///< The point's index in the constellation.
};

/// Two equally likely points +-x, or the point 0. The weight is their probability times e^-|x|^2.
struct Pair {
    float twice_re, twice_im, weight;
};

/// What a receiver sees: point x_k with probability p_k, in circular Gaussian noise.
/// The noise has unit power, except where a method takes its power.
class Mixture
{
public:
    static constexpr size_t max_points = 1024;

    Mixture(const std::vector<std::complex<double>>& points,
            const std::vector<double>& probabilities, std::complex<double> gain = 1);

    /// Willie's ln P1(y) / P0(y) = ln sum_k p_k exp(2 Re(y x_k*) - |x_k|^2), in nats.
    /// The error shrinks with the signal, so that a sum over 1e9 weak symbols is still right.
    void log_ratios(const Sample* received, size_t count, float* out) const;

    /// Bob's ln p(y | x) / p(y), in nats, whose mean is the mutual information.
    /// `sent` is before the gain.
    void information(const Sample* sent, const Sample* received, size_t count, float* out) const;

    /// ln P(bit 0 | y) / P(bit 1 | y) for the `label_bits()` bits of each sample's point index,
    /// most significant first. A bit that the prior leaves no doubt about gets +-1e30.
    void bit_llrs(const Sample* received, size_t count, float noise_power, float* out) const;

    /// The index of the point nearest to each sample, among those that can be sent.
    void nearest(const Sample* received, size_t count, uint16_t* out) const;

    /// The signal's mean energy after the gain: the receiver's SNR.
    double mean_energy() const { return d_mean_energy; }
    unsigned label_bits() const { return d_label_bits; }

private:
    void find_pairs();

    std::vector<Component> d_components;
    std::vector<Pair> d_pairs; ///< Empty unless the signal is weak and every point has its pair.
    float d_excess_at_zero = 0, d_reach_squared = 0;
    Sample d_gain;
    double d_mean_energy = 0;
    unsigned d_label_bits = 1;
};

} // namespace covertpcs
