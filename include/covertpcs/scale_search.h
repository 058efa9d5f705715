// The design problem: the best weights at one scale, and the best scale.
#pragma once

#include <covertpcs/interior_point.h>

namespace covertpcs {

struct Goal {
    Quantity objective, constraint;
    double bob, willie; ///< Linear SNRs at full power.
    double budget;      ///< The most that `constraint` may be.
    double most_gain;   ///< The most by which the points' energies may be multiplied.
};

/// How a peak moved, per unit of ln of the gain at Bob, when it was last followed.
struct Drift {
    double log_gain = 0;
    Vector log_weights;
};

/// The best weights when the alphabet's energies are multiplied by exp(log_gain).
struct Rung {
    double log_gain = 0;
    Solution solution;
    double slope = 0;           ///< Of the best rate against log_gain.
    double curvature = 0;       ///< Minus the slope's own slope, at a peak; 0 if unknown.
    double bob = 0, willie = 0; ///< The SNRs that it was solved for.
    Drift drift{};

    bool solved() const { return solution.status == Solution::Status::solved; }
    double rate() const { return -solution.value; }
};

class ScaleSearch
{
public:
    /// `alphabet` must outlive the search.
    ScaleSearch(const Alphabet& alphabet, Goal goal);

    /// Equal probabilities, as loud as the limits allow. Only the scale and weights are set.
    Rung equiprobable();

    /// Solves at one scale. A solved rung keeps every limit.
    Rung at(double log_gain);

    /// Every peak over the scale that comes near the highest, highest first. The first keeps every
    /// limit.
    std::vector<Rung> search();

    /// The same, by following the peaks of a slightly different goal.
    std::vector<Rung> follow(const std::vector<Rung>& peaks);

private:
    Rung solve(double log_gain, const Solution& start, double distance, Accuracy accuracy);
    Rung solve_near(double log_gain, const Rung& near, Accuracy accuracy);
    Rung survey(double log_gain, const Rung& near);
    double loudest(const Vector& weights, double guess);
    std::vector<Rung> ladder(const Rung& base);
    Rung refine(Rung left, Rung right);
    Rung move(const Rung& old);
    Rung climb(Rung here);
    std::vector<Rung> finish(std::vector<Rung> peaks);
    double spend(const Vector& weights, double log_gain);

    const Alphabet& alphabet_;
    Goal goal_;
    std::unique_ptr<Functional> objective_, constraint_, power_;
};

} // namespace covertpcs
