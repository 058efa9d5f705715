#include "cholesky.h"

#include <covertpcs/interior_point.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace covertpcs {
namespace {

constexpr size_t most_limits = 2;
using Status = Solution::Status;

/// How boldly to step. The barrier keeps at least the fractions `keep` of itself and `floor` of the
/// gap, and a step goes at most the fraction `reach` of the way to a boundary.
struct Pace {
    double keep, floor, reach;
    int iterations;
};
constexpr Pace bold{1e-4, 1e-3, 0.995, 40}, careful{0.3, 0.03, 0.7, 400};

/// The unknowns are x = (weights, slacks) and their prices y. Each x y is led to zero.
class Solver
{
public:
    Solver(Functional& objective, const std::vector<Limit>& limits, Accuracy accuracy)
        : objective_(objective), limits_(limits), accuracy_(accuracy),
          n_(objective.gradient.size()), m_(limits.size()), x_(n_ + m_), y_(x_), dx_(x_), dy_(x_),
          aim_(x_), weights_(n_), residual_(n_), rows_((m_ + 1) * n_, 1.0), solved_rows_(rows_)
    {
    }

    Solution run(const Solution& start, double distance, Pace pace)
    {
        begin(start, distance);
        Solution result;
        for (int iteration = 0;; ++iteration) {
            assess(result);
            if (result.status != Status::unfinished || iteration == pace.iterations || !factor())
                break;
            step(pace, std::abs(result.value - result.bound));
        }
        result.weights = weights_;
        result.multipliers.assign(y_.begin() + long(n_), y_.end());
        return result;
    }

private:
    /// Limit i's gradient, and after the last limit a row of ones for the weights' sum.
    double* row(size_t i) { return &rows_[i * n_]; }
    double dot(const double* a, const double* b) const
    {
        return std::inner_product(a, a + n_, b, 0.0);
    }

    void evaluate()
    {
        const double sum = std::accumulate(x_.begin(), x_.begin() + long(n_), 0.0);
        for (size_t c = 0; c < n_; ++c)
            weights_[c] = x_[c] /= sum;
        value_ = objective_.evaluate(weights_);
        for (size_t i = 0; i < m_; ++i) {
            const auto [function, most] = limits_[i];
            excess_[i] = function->evaluate(weights_) / most - 1;
            const double mean = dot(function->gradient.data(), weights_.data());
            for (size_t c = 0; c < n_; ++c)
                row(i)[c] = (function->gradient[c] - mean) / most;
        }
    }

    /// The Lagrangian's gradient, less its mean.
    void find_residual()
    {
        const double mean = dot(objective_.gradient.data(), weights_.data());
        for (size_t c = 0; c < n_; ++c) {
            residual_[c] = objective_.gradient[c] - mean;
            for (size_t i = 0; i < m_; ++i)
                residual_[c] += y_[n_ + i] * row(i)[c];
        }
    }

    /// Moves the start off the boundary, each unknown by as much as the problem barely feels.
    void begin(const Solution& start, double distance)
    {
        for (size_t c = 0; c < n_; ++c)
            x_[c] = std::max(start.weights[c], 1e-40);
        evaluate();
        const Vector& gradient = objective_.gradient;
        const double mean = dot(gradient.data(), weights_.data());
        double spread = 0;
        for (size_t c = 0; c < n_; ++c)
            spread += weights_[c] * std::abs(gradient[c] - mean);
        const double unit = std::max({spread, std::min(std::abs(value_), 1.0), 1e-60});
        const double barrier = floor_ = distance * unit / double(n_ + m_);
        for (size_t i = 0; i < m_; ++i)
            y_[n_ + i] = start.multipliers.empty() ? unit / 2 / std::max(1.0, 1 + excess_[i])
                                                   : start.multipliers[i];
        bool lifted = false;
        for (size_t c = 0; c < n_; ++c) {
            double cost = unit + std::abs(gradient[c] - mean);
            for (size_t i = 0; i < m_; ++i)
                cost += std::max(y_[n_ + i], distance * unit) * std::abs(row(i)[c]);
            if (x_[c] * cost < barrier / 4)
                x_[c] = barrier / cost, lifted = true;
        }
        if (lifted)
            evaluate();
        for (size_t i = 0; i < m_; ++i) {
            double &slack = x_[n_ + i], &price = y_[n_ + i];
            slack = std::max(-excess_[i], barrier / std::max(price, std::sqrt(barrier * unit)));
            price = barrier / slack + (slack > -excess_[i] || slack < 0.1 ? price : 0);
        }
        find_residual();
        for (size_t c = 0; c < n_; ++c)
            y_[c] = std::max(residual_[c], barrier / x_[c]);
    }

    /// A convex Lagrangian lies above its tangent plane, which is least at a corner of the simplex.
    void assess(Solution& result)
    {
        find_residual();
        result.value = value_, result.excess = -1;
        double priced_excess = 0;
        for (size_t i = 0; i < m_; ++i) {
            priced_excess += y_[n_ + i] * excess_[i];
            result.value += y_[n_ + i] * std::max(excess_[i], 0.0);
            result.excess = std::max(result.excess, excess_[i]);
        }
        result.bound =
            value_ + priced_excess + *std::min_element(residual_.begin(), residual_.end());
        const double gap = result.value - result.bound;
        if (result.excess <= accuracy_.excess) {
            if (gap <= accuracy_.absolute && gap <= accuracy_.relative * std::abs(value_))
                result.status = Status::solved;
        } else if (proves_infeasible(priced_excess)) {
            result.status = Status::infeasible;
        }
    }

    /// Whether one limit's tangent plane, or their priced sum, excludes every corner.
    bool proves_infeasible(double priced_excess)
    {
        for (size_t i = 0; i < m_; ++i)
            if (excess_[i] + *std::min_element(row(i), row(i) + n_) > 0)
                return true;
        for (size_t c = 0; c < n_; ++c) {
            double sum = priced_excess;
            for (size_t i = 0; i < m_; ++i)
                sum += y_[n_ + i] * row(i)[c];
            if (!(sum > 0))
                return false;
        }
        return true;
    }

    /// Factors the Newton system: the weights' block, and then its Schur complement.
    bool factor()
    {
        hessian_.assign(n_ * n_, 0);
        objective_.add_hessian(1, hessian_.data());
        for (size_t i = 0; i < m_; ++i)
            limits_[i].function->add_hessian(y_[n_ + i] / limits_[i].most, hessian_.data());
        return dispatch([&](auto isa) {
            // The shift covers rounding, and the paper's bounds where they are not convex.
            for (double shift = 1e-14;; shift *= 30) {
                matrix_ = hessian_;
                for (size_t c = 0; c < n_; ++c) {
                    double& diagonal = matrix_[c * n_ + c];
                    diagonal += shift * std::abs(diagonal) + (1 + shift) * y_[c] / x_[c];
                }
                if (cholesky::factor<isa>(matrix_.data(), n_))
                    break;
                if (shift > 1e12)
                    return false;
            }
            solved_rows_ = rows_;
            for (size_t i = 0; i <= m_; ++i) {
                cholesky::solve<isa>(matrix_.data(), n_, &solved_rows_[i * n_]);
                for (size_t j = 0; j <= i; ++j)
                    schur_[i * (m_ + 1) + j] = dot(row(j), &solved_rows_[i * n_]);
                schur_[i * (m_ + 2)] *= 1 + 1e-14;
                schur_[i * (m_ + 2)] += i < m_ ? x_[n_ + i] / y_[n_ + i] : 0;
            }
            return cholesky::factor<isa>(schur_.data(), m_ + 1);
        });
    }

    /// The Newton direction that takes each product x y to its `aim_`.
    void find_direction()
    {
        std::array<double, most_limits + 1> prices{};
        for (size_t c = 0; c < n_; ++c)
            dx_[c] = aim_[c] / x_[c] - residual_[c];
        dispatch([&](auto isa) {
            cholesky::solve<isa>(matrix_.data(), n_, dx_.data());
            for (size_t i = 0; i <= m_; ++i)
                prices[i] =
                    dot(row(i), dx_.data()) + (i < m_ ? excess_[i] + aim_[n_ + i] / y_[n_ + i] : 0);
            cholesky::solve<isa>(schur_.data(), m_ + 1, prices.data());
        });
        for (size_t c = 0; c < n_; ++c) {
            for (size_t i = 0; i <= m_; ++i)
                dx_[c] -= prices[i] * solved_rows_[i * n_ + c];
            dy_[c] = (aim_[c] - y_[c] * dx_[c]) / x_[c] - y_[c];
        }
        for (size_t i = 0, k = n_; i < m_; ++i, ++k) {
            dy_[k] = prices[i];
            dx_[k] = (aim_[k] - x_[k] * dy_[k]) / y_[k] - x_[k];
        }
    }

    /// The length of step, up to 1, that goes the fraction `reach` of the way to a boundary.
    static double length(const Vector& at, const Vector& direction, double reach)
    {
        double fastest = reach;
        for (size_t k = 0; k < at.size(); ++k)
            fastest = std::max(fastest, -direction[k] / at[k]);
        return reach / fastest;
    }

    void step(Pace pace, double gap)
    {
        const double count = double(x_.size());
        const double barrier = std::inner_product(x_.begin(), x_.end(), y_.begin(), 0.0) / count;
        std::fill(aim_.begin(), aim_.end(), 0.0);
        find_direction();
        double primal = length(x_, dx_, 1), dual = length(y_, dy_, 1), predicted = 0;
        for (size_t k = 0; k < x_.size(); ++k)
            predicted += (x_[k] + primal * dx_[k]) * (y_[k] + dual * dy_[k]) / count;
        // A barrier far below the true gap would jam the iterates against the boundary.
        const double ratio = std::min(predicted / barrier, 1.0);
        floor_ = std::min(floor_, pace.floor * gap / count);
        const double aim = std::max(barrier * std::max(ratio * ratio * ratio, pace.keep), floor_);
        const double trust = pace.keep < 0.1 ? std::min(primal, dual) : 0;
        for (size_t k = 0; k < x_.size(); ++k)
            aim_[k] = aim - trust * dx_[k] * dy_[k];
        find_direction();
        primal = length(x_, dx_, pace.reach), dual = length(y_, dy_, pace.reach);
        advance(primal);
        for (size_t k = 0; k < x_.size(); ++k)
            y_[k] += dual * dy_[k];
    }

    /// Moves x, by less than `step` if a limit curves away from its tangent by more than its slack.
    void advance(double step)
    {
        from_ = x_;
        const auto before = excess_;
        for (int tries = 0;; ++tries, step /= 2) {
            for (size_t k = 0; k < x_.size(); ++k)
                x_[k] = from_[k] + step * dx_[k];
            evaluate();
            bool straight = true;
            for (size_t i = 0, k = n_; i < m_; ++i, ++k)
                straight &= excess_[i] + x_[k] <
                            std::abs(before[i] + from_[k]) + std::max(from_[k], 0.01) / 2;
            if (straight || tries == 40)
                return;
        }
    }

    Functional& objective_;
    const std::vector<Limit>& limits_;
    Accuracy accuracy_;
    size_t n_, m_;
    Vector x_, y_, dx_, dy_, aim_, weights_, residual_, rows_, solved_rows_, hessian_, matrix_,
        from_;
    std::array<double, most_limits> excess_{};
    std::array<double, (most_limits + 1) * (most_limits + 1)> schur_{};
    double value_ = 0;
    double floor_ = 0; ///< Under the barrier. It never rises, or the iterates could cycle.
};

} // namespace

Solution minimise(Functional& objective, const std::vector<Limit>& limits, Solution start,
                  double distance, Accuracy accuracy)
{
    const size_t size = objective.gradient.size();
    const auto fits = [&](Limit limit) {
        return limit.function->gradient.size() == size && limit.most > 0;
    };
    if (start.weights.size() != size || limits.size() > most_limits ||
        !std::all_of(limits.begin(), limits.end(), fits))
        throw std::invalid_argument("the start, the objective and the limits do not fit together");
    Solver solver(objective, limits, accuracy);
    Solution result = solver.run(start, distance, bold);
    if (result.status == Status::unfinished) {
        start.multipliers.clear();
        result = solver.run(start, 1, careful);
    }
    return result;
}

} // namespace covertpcs
