#pragma once

#include <complex>
#include <vector>

namespace covertpcs {

/// A real filter whose output can be read at any time: a pulse shaper or a matched filter.
class Interpolator
{
public:
    /// `bank` has a row of `taps` weights, a multiple of 8, for each of its phases. The output at
    /// time n + p / phases is the sum over j of bank[p][j] x[n + j - taps / 2 + 1].
    Interpolator(const std::vector<float>& bank, size_t taps);

    /// Multiplies x[n] by `weight` exp(-2 pi j `frequency` n), then writes the outputs at the times
    /// `start` + k `step`. Beyond its ends the input is zero.
    void read(const std::complex<float>* samples, size_t size, std::complex<double> weight,
              double frequency, double start, double step, std::complex<float>* out,
              size_t count) const;

private:
    std::vector<float> d_bank; // Each weight twice: for I and for Q.
    size_t d_taps, d_phases;
};

} // namespace covertpcs
