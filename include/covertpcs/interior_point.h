// Minimises a convex function of weights on the simplex, under a few convex limits.
#pragma once

#include <covertpcs/functional.h>

namespace covertpcs {

/// function <= most, where most is positive.
struct Limit {
    Functional* function;
    double most;
};

struct Solution {
    enum class Status { solved, infeasible, unfinished };

    Vector weights;
    Vector multipliers; ///< The price of each limit, per fraction of it. Empty before a solve.
    Status status = Status::unfinished;
    double value = 0;  ///< With any excess over a limit paid for at its price.
    double bound = 0;  ///< By duality, no feasible weights have a lower value.
    double excess = 0; ///< The largest function / most - 1.
};

struct Accuracy {
    double absolute; ///< Of value - bound.
    double relative; ///< The same as a fraction of the value. Both must hold.
    double excess;
};

/// A primal-dual interior-point method with Mehrotra's corrector, from `start`, which need not be
/// feasible. `distance`, up to 1, guesses how far that is from the answer. The functions are left
/// evaluated at the result.
Solution minimise(Functional& objective, const std::vector<Limit>& limits, Solution start,
                  double distance, Accuracy accuracy);

} // namespace covertpcs
