#include "output_grid.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace covertpcs {

using namespace quadrature;

namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// How many tiles this one stands for: none, if another stands for it.
double copies_of(double column, double row, unsigned symmetries)
{
    const std::pair self(column + 0.5, row + 0.5);
    int maps = 0, fixed = 0;
    for (unsigned map = 0; map < 8; ++map) {
        if (!(symmetries >> map & 1))
            continue;
        auto image = map & 4 ? std::pair(self.second, self.first) : self;
        image = {map & 1 ? -image.first : image.first, map & 2 ? -image.second : image.second};
        if (image > self)
            return 0;
        ++maps, fixed += image == self;
    }
    return double(maps) / fixed;
}

/// From `position` to the nearest place in tile number `index` along one axis.
double distance(double position, double index, double width)
{
    return std::max(std::abs(position - (index + 0.5) * width) - width / 2, 0.0);
}

/// Visits, from `first` up, each tile number within `reach` of one of the points' `positions`.
template <class Points, class Position, class Visit>
void sweep(const Points& points, Position position, bool origin, double first, double width,
           double reach, Visit visit)
{
    for (double index = first;;) {
        double next = origin && reach >= index * width ? 0 : infinity;
        for (const auto* point : points)
            if (position(point) + reach >= index * width)
                next = std::min(next, position(point));
        if (next == infinity)
            return;
        index = std::max(index, std::floor((next - reach) / width));
        visit(index++);
    }
}

} // namespace

void OutputGrid::lay(Integrand integrand, double gain, Layout layout)
{
    integrand_ = integrand, layout_ = layout, amplitude_ = std::sqrt(gain);
    patches_.clear(), members_.clear(), groups_.clear(), everywhere_.clear();
    if (integrand != Integrand::d01)
        for (const auto& point : alphabet_.points)
            everywhere_.push_back(&point);
    const bool mirrored = alphabet_.grid_symmetries & 0b1010;
    sweep(
        everywhere_, [&](auto* point) { return point->re * amplitude_; },
        integrand != Integrand::negentropy, mirrored ? 0 : -infinity, side * layout.step,
        layout.reach, [&](double column) { lay_column(column); });
    fill();
    find_escaped();
}

void OutputGrid::lay_column(double column)
{
    const double width = side * layout_.step;
    in_column_.clear();
    for (const auto* point : everywhere_)
        if (distance(point->re * amplitude_, column, width) < layout_.reach)
            in_column_.push_back(point);
    const bool mirrored = alphabet_.grid_symmetries & 0b100;
    sweep(
        in_column_, [&](auto* point) { return point->im * amplitude_; },
        integrand_ != Integrand::negentropy, mirrored ? 0 : -infinity, width, layout_.reach,
        [&](double row) {
            if (const double copies = copies_of(column, row, alphabet_.grid_symmetries))
                add_patch(column, row, copies);
        });
}

void OutputGrid::add_patch(double column, double row, double copies)
{
    const double step = layout_.step, width = side * step;
    const auto reaches = [&](double re, double im) {
        const double across = distance(re, column, width), down = distance(im, row, width);
        return across * across + down * down < layout_.reach * layout_.reach;
    };
    const size_t first_source = members_.size(), first_density = groups_.size();
    if (integrand_ != Integrand::negentropy && reaches(0, 0)) {
        // However far away a point is, it takes probability from here.
        for (const auto& point : alphabet_.points)
            members_.push_back(&point);
    } else {
        for (const auto* point : in_column_)
            if (reaches(point->re * amplitude_, point->im * amplitude_))
                members_.push_back(point);
    }
    for (size_t i = first_source; i < members_.size(); ++i)
        if (i == first_source || members_[i]->group != groups_.back())
            groups_.push_back(members_[i]->group);
    if (members_.size() > first_source)
        patches_.push_back({{column * width + step / 2, row * width + step / 2, step},
                            copies * step * step,
                            first_source,
                            members_.size() - first_source,
                            first_density,
                            groups_.size() - first_density});
}

void OutputGrid::fill()
{
    sources_.resize(members_.size());
    for (size_t i = 0; i < members_.size(); ++i)
        sources_[i] = {members_[i]->re * amplitude_, members_[i]->im * amplitude_,
                       members_[i]->share};
    densities_.resize(std::max(densities_.size(), groups_.size()));
    tiles_.resize(std::max(tiles_.size(), patches_.size()));
    const bool centred = integrand_ != Integrand::negentropy;
    dispatch([&](auto isa) {
        for (size_t t = 0; t < patches_.size(); ++t) {
            const Patch& patch = patches_[t];
            if (centred)
                silence<isa>(patch.corner, tiles_[t]);
            size_t next = patch.first_source;
            for (size_t d = patch.first_density; d < patch.first_density + patch.densities; ++d) {
                const size_t first = next;
                while (next < patch.first_source + patch.sources &&
                       members_[next]->group == groups_[d])
                    ++next;
                density<isa>(patch.corner, &sources_[first], next - first, centred, densities_[d]);
            }
        }
    });
}

void OutputGrid::find_escaped()
{
    escaped_.clear();
    // Nothing escapes from points this near, and the sums' rounding would swamp a weak signal.
    if (integrand_ != Integrand::d01 || alphabet_.peak_energy * amplitude_ * amplitude_ < 9)
        return;
    escaped_.resize(alphabet_.classes());
    for (const Patch& patch : patches_)
        for (size_t d = patch.first_density; d < patch.first_density + patch.densities; ++d) {
            const double* at = densities_[d].at;
            escaped_[groups_[d]] -= patch.area * std::accumulate(at, at + nodes, 0.0);
        }
}

double OutputGrid::integrate(const Vector& weights, Vector& gradient)
{
    std::fill(gradient.begin(), gradient.end(), 0.0);
    std::copy(escaped_.begin(), escaped_.end(), gradient.begin());
    double sum = std::inner_product(escaped_.begin(), escaped_.end(), weights.begin(), 0.0);
    dispatch([&](auto isa) {
        for (size_t t = 0; t < patches_.size(); ++t) {
            const Patch& patch = patches_[t];
            sum += quadrature::integrate<isa>(
                integrand_, &densities_[patch.first_density], &groups_[patch.first_density],
                patch.densities, weights.data(), patch.area, tiles_[t], gradient.data());
        }
    });
    return sum;
}

void OutputGrid::add_hessian(double factor, double* matrix) const
{
    dispatch([&](auto isa) {
        for (size_t t = 0; t < patches_.size(); ++t) {
            const Patch& patch = patches_[t];
            add_products<isa>(&densities_[patch.first_density], &groups_[patch.first_density],
                              patch.densities, tiles_[t].second, factor * patch.area, matrix,
                              alphabet_.classes());
        }
    });
}

double OutputGrid::slope(const Vector& weights)
{
    for (size_t i = 0; i < members_.size(); ++i)
        sources_[i].mass = members_[i]->share * weights[members_[i]->group];
    double sum = 0;
    dispatch([&](auto isa) {
        for (size_t t = 0; t < patches_.size(); ++t) {
            const Patch& patch = patches_[t];
            Field first = tiles_[t].first;
            if (!escaped_.empty()) // What leaves the grid still counts, with derivative 1.
                for (double& value : first.at)
                    value -= 1;
            sum += patch.area * density_slope<isa>(patch.corner, &sources_[patch.first_source],
                                                   patch.sources, first);
        }
    });
    return sum;
}

Cells OutputGrid::cells() const
{
    Cells cells;
    for (size_t t = 0; t < patches_.size(); ++t)
        for (size_t i = 0; i < nodes; ++i) {
            cells.silent.push_back(patches_[t].area * tiles_[t].silent.at[i]);
            cells.excess.push_back(patches_[t].area * densities_[t].at[i]);
        }
    if (!escaped_.empty())
        cells.silent.push_back(0), cells.excess.push_back(std::max(escaped_[0], 0.0));
    return cells;
}

} // namespace covertpcs
