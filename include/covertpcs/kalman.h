#pragma once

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

    void advance(double to, Wander wander);

    /// Takes in a measurement that is `error` above the value. A weight is one over a variance.
    void correct(double error, double weight);

    /// Revises the value and slope in the light of the next estimate, itself already revised
    /// (Rauch-Tung-Striebel smoothing).
    void smooth(const Kalman& later, Wander wander);
};

} // namespace covertpcs
