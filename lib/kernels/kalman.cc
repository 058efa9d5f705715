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

void Kalman::smooth(const Kalman& later, Wander wander)
{
    Kalman next = *this;
    next.advance(later.position, wander);
    // Adds P F' inverse(P next) (later - next), where F steps along the line.
    const double surprise = later.value - next.value, slope_surprise = later.slope - next.slope;
    const double determinant =
        next.value_variance * next.slope_variance - next.covariance * next.covariance;
    const double a =
        (next.slope_variance * surprise - next.covariance * slope_surprise) / determinant;
    const double b =
        (next.value_variance * slope_surprise - next.covariance * surprise) / determinant +
        a * (later.position - position);
    value += value_variance * a + covariance * b;
    slope += covariance * a + slope_variance * b;
}

} // namespace covertpcs
