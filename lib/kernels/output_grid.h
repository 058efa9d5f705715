// The trapezoid rule over a receiver's output plane, which converges geometrically for Gaussian
// mixtures. The grid is cut into tiles. It keeps only those near a point, and only one of each set
// that the alphabet's symmetries exchange, so its cost does not grow with the SNR.
#pragma once

#include "quadrature.h"

#include <covertpcs/functional.h>

namespace covertpcs {

class OutputGrid
{
public:
    /// In units of the noise's amplitude: the distance between nodes, and how far the grid
    /// extends from the origin and from each point.
    struct Layout {
        double step, reach;
    };

    explicit OutputGrid(const Alphabet& alphabet) : alphabet_(alphabet) {}

    /// For d01 the grid covers the origin's surroundings alone.
    void lay(quadrature::Integrand integrand, double gain, Layout layout);

    double integrate(const Vector& weights, Vector& gradient);
    void add_hessian(double factor, double* matrix) const;
    double slope(const Vector& weights);

    /// The cells of a d01 grid for one class.
    Cells cells() const;

private:
    struct Patch {
        quadrature::Corner corner;
        double area;
        size_t first_source, sources, first_density, densities;
    };

    void lay_column(double column);
    void add_patch(double column, double row, double copies);
    void fill();
    void find_escaped();

    const Alphabet& alphabet_;
    quadrature::Integrand integrand_{};
    Layout layout_{};
    double amplitude_ = 0;
    std::vector<Patch> patches_;
    std::vector<const Alphabet::Point*> everywhere_, in_column_, members_;
    std::vector<quadrature::Source> sources_;
    std::vector<size_t> groups_;
    std::vector<quadrature::Field> densities_;
    std::vector<quadrature::Tile> tiles_;
    Vector escaped_; ///< For d01, each class's probability of landing outside the grid.
};

} // namespace covertpcs
