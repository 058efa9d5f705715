#pragma once

#include <complex>
#include <vector>

namespace covertpcs {

/// A Kalman filter for a quantity that drifts along a line: a carrier's phase, or a clock's offset.
/// Both the value and the slope also take a random walk.
struct Kalman {
    double position, value, slope;
    double value_variance, covariance, slope_variance;

    /// The variance that each unit of position adds.
    struct Wander {
        double value, slope;
    };

    double predict(double at) const { return value + slope * (at - position); }

    /// Takes in values measured at rising positions. A weight is one over a variance.
    void follow(const double* positions, const double* values, const double* weights, size_t count,
                Wander wander);

    /// Takes in phasors, each exp(j value) plus noise, as a phase-locked loop does. Returns the
    /// value at each position as judged from all of them (Rauch-Tung-Striebel smoothing).
    std::vector<double> lock(const double* positions, const std::complex<double>* phasors,
                             const double* weights, size_t count, Wander wander);

private:
    void advance(double to, Wander wander);
    void correct(double error, double weight);
};

} // namespace covertpcs
