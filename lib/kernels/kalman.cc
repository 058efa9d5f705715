#include <covertpcs/kalman.h>

#include <cmath>

namespace covertpcs {

void Kalman::advance(double to, Wander wander)
{
    const double gap = to - position, span = std::abs(gap);
    value = predict(to);
    position = to;
    value_variance += gap * (2 * covariance + gap * slope_variance) +
                      span * (wander.value + wander.slope * gap * gap / 3);
    covariance += gap * (slope_variance + wander.slope * span / 2);
    slope_variance += span * wander.slope;
}

void Kalman::correct(double error, double weight)
{
    const double kept = 1 / (1 + weight * value_variance), trust = weight * kept;
    value += trust * value_variance * error;
    slope += trust * covariance * error;
    slope_variance -= trust * covariance * covariance;
    covariance *= kept;
    value_variance *= kept;
}

void Kalman::follow(const double* positions, const double* values, const double* weights,
                    size_t count, Wander wander)
{
    for (size_t i = 0; i < count; ++i) {
        advance(positions[i], wander);
        correct(values[i] - value, weights[i]);
    }
}

std::vector<double> Kalman::lock(const double* positions, const std::complex<double>* phasors,
                                 const double* weights, size_t count, Wander wander)
{
    std::vector<Kalman> history(count);
    for (size_t i = 0; i < count; ++i) {
        advance(positions[i], wander);
        correct(phasors[i].imag() * std::cos(value) - phasors[i].real() * std::sin(value),
                weights[i]);
        history[i] = *this;
    }

    std::vector<double> smoothed(count, value);
    double later_slope = slope;
    for (size_t i = count; i-- > 1;) {
        const Kalman& now = history[i - 1];
        Kalman next = now;
        next.advance(positions[i], wander);
        // now + P F' inverse(P next) (smoothed - next), where F steps along the line.
        const double surprise = smoothed[i] - next.value, slope_surprise = later_slope - next.slope;
        const double determinant =
            next.value_variance * next.slope_variance - next.covariance * next.covariance;
        const double a =
            (next.slope_variance * surprise - next.covariance * slope_surprise) / determinant;
        const double b =
            (next.value_variance * slope_surprise - next.covariance * surprise) / determinant +
            a * (next.position - now.position);
        smoothed[i - 1] = now.value + now.value_variance * a + now.covariance * b;
        later_slope = now.slope + now.covariance * a + now.slope_variance * b;
    }
    return smoothed;
}

} // namespace covertpcs
