// Rates, divergences and their bounds, as functions of a constellation's probabilities.
#pragma once

#include <complex>
#include <memory>
#include <numeric>
#include <vector>

namespace covertpcs {

using Vector = std::vector<double>;

inline double dot(const Vector& a, const Vector& b)
{
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Points in classes. A class has one weight, which its points share in fixed proportions.
struct Alphabet {
    struct Point {
        double re, im, share;
        size_t group;
        double energy() const { return re * re + im * im; }
    };

    /// Bit m of `grid_symmetries` says that every class is unchanged by this map: swap the axes
    /// if m & 4, then negate the real part if m & 1 and the imaginary part if m & 2.
    Alphabet(const std::vector<std::complex<double>>& points, const Vector& shares,
             const std::vector<size_t>& classes, unsigned grid_symmetries = 1);

    size_t classes() const { return energies.size(); }

    std::vector<Point> points; ///< In order of class, without those that have no share.
    Vector energies;           ///< The mean energy of each class.
    Vector equiprobable;       ///< The weights that give every point the same probability.
    double peak_energy = 0;
    unsigned grid_symmetries;
};

/// A smooth function of weights that sum to 1. Derivatives hold along that plane only.
class Functional
{
public:
    explicit Functional(size_t size) : gradient(size) {}
    virtual ~Functional() = default;

    /// The power gain from the alphabet's points to a receiver with unit noise.
    virtual void set_gain(double gain) = 0;

    /// Like set_gain(), where 5 digits will do if they come sooner.
    virtual void set_gain_roughly(double gain) { set_gain(gain); }

    /// Returns the value and sets `gradient`. The next two describe the same weights.
    virtual double evaluate(const Vector& weights) = 0;

    /// Adds `factor` times the Hessian to the lower triangle of a row-major square matrix.
    virtual void add_hessian(double factor, double* matrix) = 0;

    /// The derivative with respect to ln gain.
    virtual double slope() = 0;

    Vector gradient;
};

/// All in nats. A loss is minus a rate, so that everything is minimised.
enum class Quantity {
    rate_loss,
    upper_loss,
    lower_loss, ///< Without the bound's constant, 1 - ln 2.
    d01,
    d10,
    d01_bound, ///< The linear form 1 - exp(-bound).
    d10_bound, ///< Without the bound's constant, 1 - ln 2.
    power,
};

/// `alphabet` must outlive the result.
std::unique_ptr<Functional> make_functional(Quantity quantity, const Alphabet& alphabet);

/// linear . w + sum(curvature (w - centre)^2) / 2, whatever the gain.
std::unique_ptr<Functional> make_quadratic(Vector linear, Vector curvature, Vector centre);

/// The value for an alphabet of one class, at any gain however large.
double measure(Quantity quantity, const Alphabet& alphabet, double gain);

/// The mass of each cell of a grid round the origin under silence, and what the signal adds to it.
struct Cells {
    Vector silent, excess;
};
Cells output_cells(const Alphabet& alphabet, double gain, double step);

} // namespace covertpcs
