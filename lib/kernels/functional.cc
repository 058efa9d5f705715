#include "closed_forms.h"
#include "output_grid.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace covertpcs {

using quadrature::Integrand;

namespace {

constexpr double pi = 3.141592653589793;

/// Between points d apart, ln q has a singularity pi / 2d off the real axis, so the trapezoid
/// rule's relative error is about exp(-pi^2 / (d step)). This step makes that exp(-digits).
double step_for(double peak_amplitude, double digits, double least)
{
    return std::clamp(pi * pi / (2 * peak_amplitude * digits + 1e-9), least, 0.5);
}

/// A rare point at x does the most harm near 2x, until it outweighs silence there.
OutputGrid::Layout willie_layout(double peak_amplitude, bool rough)
{
    return {step_for(peak_amplitude, rough ? 11 : 20, rough ? 0.18 : 0.1),
            (rough ? 4.5 : 6) + std::min(peak_amplitude, 3.0)};
}

/// An exact rate or divergence. They are tied by rate = received energy - d10.
class Integral : public Functional
{
public:
    Integral(Quantity quantity, const Alphabet& alphabet)
        : Functional(alphabet.classes()), quantity_(quantity), alphabet_(alphabet), grid_(alphabet)
    {
    }

    void set_gain(double gain) override { lay(gain, false); }
    void set_gain_roughly(double gain) override { lay(gain, true); }

    double evaluate(const Vector& weights) override
    {
        weights_ = weights;
        const double integral = grid_.integrate(weights, gradient);
        for (size_t c = 0; c < gradient.size(); ++c)
            gradient[c] += energy_factor_ * alphabet_.energies[c];
        return integral + offset_ + energy_term();
    }

    void add_hessian(double factor, double* matrix) override { grid_.add_hessian(factor, matrix); }
    double slope() override { return grid_.slope(weights_) + energy_term(); }

private:
    void lay(double gain, bool rough)
    {
        const double peak = std::sqrt(gain * alphabet_.peak_energy);
        const double least =
            gain * *std::min_element(alphabet_.energies.begin(), alphabet_.energies.end());
        offset_ = energy_factor_ = 0;
        if (quantity_ == Quantity::d01) {
            grid_.lay(Integrand::d01, gain, willie_layout(peak, rough));
        } else if (quantity_ == Quantity::d10 && least < 16) {
            grid_.lay(Integrand::d10, gain, willie_layout(peak, rough));
        } else if (least < 0.01) { // The difference of two entropies would lose a small rate.
            grid_.lay(Integrand::d10, gain, {step_for(peak, 14, 0.25), 6});
            energy_factor_ = -gain;
        } else {
            const bool rate = quantity_ == Quantity::rate_loss;
            grid_.lay(Integrand::negentropy, gain, {step_for(peak, 14, rate ? 0.25 : 0.2), 5});
            offset_ = 1 + std::log(pi);
            energy_factor_ = rate ? 0 : gain;
        }
    }

    double energy_term() const { return energy_factor_ * dot(weights_, alphabet_.energies); }

    Quantity quantity_;
    const Alphabet& alphabet_;
    OutputGrid grid_;
    Vector weights_;
    double offset_ = 0, energy_factor_ = 0;
};

/// d01 by logarithms, for a signal so loud that its density underflows where silence lies.
double loud_d01(const Alphabet& alphabet, double gain)
{
    constexpr int half = 50;
    constexpr double step = 0.1;
    const double amplitude = std::sqrt(gain);
    Vector bases, exponents(alphabet.points.size());
    for (const auto& point : alphabet.points)
        bases.push_back(std::log(point.share) - gain * point.energy());
    double sum = 0, mass = 0;
    for (int i = -half; i < half; ++i)
        for (int j = -half; j < half; ++j) {
            const double re = (i + 0.5) * step, im = (j + 0.5) * step;
            for (size_t k = 0; k < bases.size(); ++k) {
                const auto& point = alphabet.points[k];
                exponents[k] = bases[k] + 2 * amplitude * (re * point.re + im * point.im);
            }
            const double top = *std::max_element(exponents.begin(), exponents.end());
            double ratio = 0;
            for (const double exponent : exponents)
                ratio += exponent > top - 36 ? std::exp(exponent - top) : 0;
            const double silent = std::exp(-re * re - im * im);
            sum -= silent * (top + std::log(ratio)), mass += silent;
        }
    return sum / mass;
}

} // namespace

Alphabet::Alphabet(const std::vector<std::complex<double>>& places, const Vector& shares,
                   const std::vector<size_t>& classes, unsigned symmetries)
    : grid_symmetries(symmetries | 1)
{
    if (shares.size() != places.size() || classes.size() != places.size())
        throw std::invalid_argument("each point needs one share and one class");
    for (size_t k = 0; k < places.size(); ++k) {
        if (!(std::norm(places[k]) <= 1e12 && shares[k] >= 0 && shares[k] <= 2) ||
            classes[k] >= places.size())
            throw std::invalid_argument("a point, its share or its class is out of range");
        if (shares[k] > 0)
            points.push_back({places[k].real(), places[k].imag(), shares[k], classes[k]});
    }
    if (points.empty())
        throw std::invalid_argument("an alphabet needs a point");
    std::stable_sort(points.begin(), points.end(),
                     [](auto& a, auto& b) { return a.group < b.group; });
    energies.resize(points.back().group + 1), equiprobable = energies;
    for (const Point& point : points) {
        energies[point.group] += point.share * point.energy();
        equiprobable[point.group] += 1.0 / double(points.size());
        peak_energy = std::max(peak_energy, point.energy());
    }
}

std::unique_ptr<Functional> make_functional(Quantity quantity, const Alphabet& alphabet)
{
    if (quantity == Quantity::rate_loss || quantity == Quantity::d01 || quantity == Quantity::d10)
        return std::make_unique<Integral>(quantity, alphabet);
    return make_closed_form(quantity, alphabet);
}

double measure(Quantity quantity, const Alphabet& alphabet, double gain)
{
    if (alphabet.classes() != 1)
        throw std::invalid_argument("only an alphabet of one class can be measured");
    if (quantity == Quantity::d01 && measure(Quantity::d01_bound, alphabet, gain) > 0.9999)
        return loud_d01(alphabet, gain);
    const auto functional = make_functional(quantity, alphabet);
    functional->set_gain(gain);
    return functional->evaluate({1.0});
}

Cells output_cells(const Alphabet& alphabet, double gain, double step)
{
    if (alphabet.classes() != 1 || !(step >= 0.01))
        throw std::invalid_argument(
            "cells need an alphabet of one class and a step of 0.01 or more");
    const auto layout = willie_layout(std::sqrt(gain * alphabet.peak_energy), false);
    OutputGrid grid(alphabet);
    grid.lay(Integrand::d01, gain, {std::min(step, layout.step), layout.reach});
    return grid.cells();
}

} // namespace covertpcs
