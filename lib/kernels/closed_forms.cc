#include "closed_forms.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace covertpcs {
namespace {

/// sum_k p_k ln sum_j p_j exp(-sharpness gain |x_k - x_j|^2), and the received energy if asked:
/// the core of both rate bounds and of the d10 bound.
class Overlap : public Functional
{
public:
    Overlap(const Alphabet& alphabet, double sharpness, bool with_energy)
        : Functional(alphabet.classes()), alphabet_(alphabet), sharpness_(sharpness),
          with_energy_(with_energy), classes_(alphabet.classes()), sums_(alphabet.points.size())
    {
    }

    void set_gain(double gain) override
    {
        const auto& points = alphabet_.points;
        energy_factor_ = with_energy_ ? gain : 0;
        kernel_.assign(points.size() * classes_, 0), kernel_slope_ = kernel_;
        for (size_t k = 0; k < points.size(); ++k)
            for (const auto& other : points) {
                const std::complex apart(points[k].re - other.re, points[k].im - other.im);
                const double exponent = -sharpness_ * gain * std::norm(apart);
                const double less_one = std::expm1(exponent);
                kernel_[k * classes_ + other.group] += other.share * less_one;
                kernel_slope_[k * classes_ + other.group] +=
                    other.share * exponent * (1 + less_one);
            }
    }

    double evaluate(const Vector& weights) override
    {
        weights_ = weights;
        double value = energy_factor_ * dot(weights, alphabet_.energies);
        for (size_t c = 0; c < classes_; ++c)
            gradient[c] = energy_factor_ * alphabet_.energies[c];
        for (size_t k = 0; k < sums_.size(); ++k) {
            const auto& point = alphabet_.points[k];
            const double less_one = std::max(mixed(kernel_, k), 1e-15 - 1);
            const double log_sum = std::log1p(less_one);
            sums_[k] = 1 + less_one;
            value += probability(k) * log_sum;
            gradient[point.group] += point.share * log_sum;
            for (size_t c = 0; c < classes_; ++c)
                gradient[c] += probability(k) * kernel_[k * classes_ + c] / sums_[k];
        }
        return value;
    }

    void add_hessian(double factor, double* matrix) override
    {
        Vector row(classes_);
        for (size_t k = 0; k < sums_.size(); ++k) {
            const auto& point = alphabet_.points[k];
            for (size_t c = 0; c < classes_; ++c)
                row[c] = (1 + kernel_[k * classes_ + c]) / sums_[k] - 1;
            for (size_t c = 0; c < classes_; ++c) {
                const size_t at = std::max(c, point.group) * classes_ + std::min(c, point.group);
                matrix[at] += (c == point.group ? 2 : 1) * factor * point.share * row[c];
                const double scaled = factor * probability(k) * row[c];
                for (size_t d = 0; d <= c; ++d)
                    matrix[c * classes_ + d] -= scaled * row[d];
            }
        }
    }

    double slope() override
    {
        double sum = energy_factor_ * dot(weights_, alphabet_.energies);
        for (size_t k = 0; k < sums_.size(); ++k)
            sum += probability(k) * mixed(kernel_slope_, k) / sums_[k];
        return sum;
    }

private:
    double probability(size_t k) const
    {
        return alphabet_.points[k].share * weights_[alphabet_.points[k].group];
    }

    double mixed(const Vector& table, size_t k) const
    {
        return std::inner_product(weights_.begin(), weights_.end(), &table[k * classes_], 0.0);
    }

    const Alphabet& alphabet_;
    double sharpness_, energy_factor_ = 0;
    bool with_energy_;
    size_t classes_;
    Vector kernel_; ///< Point by class, less 1, which keeps the digits of a weak signal.
    Vector kernel_slope_, sums_, weights_;
};

/// The mean of e, or if `saturating` of 1 - exp(-e), where e is a point's received energy.
class Mean : public Functional
{
public:
    Mean(const Alphabet& alphabet, bool saturating)
        : Functional(alphabet.classes()), alphabet_(alphabet), saturating_(saturating)
    {
    }

    void set_gain(double gain) override
    {
        gradient.assign(alphabet_.classes(), 0), slopes_ = gradient;
        for (const auto& point : alphabet_.points) {
            const double e = gain * point.energy();
            gradient[point.group] += point.share * (saturating_ ? -std::expm1(-e) : e);
            slopes_[point.group] += point.share * (saturating_ ? e * std::exp(-e) : e);
        }
    }

    double evaluate(const Vector& weights) override
    {
        slope_ = dot(weights, slopes_);
        return dot(weights, gradient);
    }

    void add_hessian(double, double*) override {}
    double slope() override { return slope_; }

private:
    const Alphabet& alphabet_;
    bool saturating_;
    Vector slopes_;
    double slope_ = 0;
};

class Quadratic : public Functional
{
public:
    Quadratic(Vector linear, Vector curvature, Vector centre)
        : Functional(linear.size()), linear_(linear), curvature_(curvature), centre_(centre)
    {
        if (curvature.size() != linear.size() || centre.size() != linear.size())
            throw std::invalid_argument("a quadratic's three vectors must be of one size");
    }

    double evaluate(const Vector& weights) override
    {
        double value = dot(weights, linear_);
        for (size_t c = 0; c < gradient.size(); ++c) {
            const double offset = weights[c] - centre_[c];
            value += curvature_[c] * offset * offset / 2;
            gradient[c] = linear_[c] + curvature_[c] * offset;
        }
        return value;
    }

    void add_hessian(double factor, double* matrix) override
    {
        for (size_t c = 0; c < gradient.size(); ++c)
            matrix[c * gradient.size() + c] += factor * curvature_[c];
    }

    void set_gain(double) override {}
    double slope() override { return 0; }

private:
    Vector linear_, curvature_, centre_;
};

} // namespace

std::unique_ptr<Functional> make_closed_form(Quantity quantity, const Alphabet& alphabet)
{
    if (quantity == Quantity::d01_bound || quantity == Quantity::power)
        return std::make_unique<Mean>(alphabet, quantity == Quantity::d01_bound);
    const double sharpness = quantity == Quantity::upper_loss ? 1 : 0.5;
    return std::make_unique<Overlap>(alphabet, sharpness, quantity == Quantity::d10_bound);
}

std::unique_ptr<Functional> make_quadratic(Vector linear, Vector curvature, Vector centre)
{
    return std::make_unique<Quadratic>(linear, curvature, centre);
}

} // namespace covertpcs
