#include <covertpcs/tracker.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace covertpcs {

namespace {

using Symbol = std::complex<float>;

constexpr size_t cell_symbols = 32;
constexpr double interference_ratio = 2.5;
constexpr double timing_slope = 1.885; // Of g(t - 1) - g(t + 1) at 0, for the raised cosine g.
constexpr Kalman::Wander clock_wander{1e-10, 1e-20};
constexpr double frequency_wander_share = 1e-10;

// std::complex's own operators stop to handle infinities.
Symbol times(Symbol a, Symbol b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

float dot(Symbol a, Symbol b) { return a.real() * b.real() + a.imag() * b.imag(); }

/// A run of symbols whose errors are summed into one measurement.
struct Cell {
    size_t begin, end;
    double energy, middle; ///< Of the known symbols.
    double unknown_share, noise;
    std::complex<double> phasor;
};

Cell measure(const Symbol* symbols, const Symbol* known, size_t begin, size_t end, double noise)
{
    float energy = 0, moment = 0, power = 0, unknown = 0;
    Symbol product = 0;
    for (size_t k = begin; k < end; ++k) {
        const float size = dot(known[k], known[k]);
        energy += size;
        moment += size * float(k - begin);
        unknown += size == 0;
        power += dot(symbols[k], symbols[k]);
        product += times(symbols[k], std::conj(known[k]));
    }
    power /= cell_symbols;
    if (!(power < interference_ratio * (1 + noise)))
        noise = std::fmin(power, 1e30);
    if (energy == 0 || noise == 1e30)
        return {begin, end, 0, double(begin), 1, noise, 0};
    return {begin,
            end,
            energy,
            double(begin) + moment / energy,
            unknown / float(end - begin),
            noise,
            product / energy};
}

/// Turns symbols[k] back by `phase` + `slope` (k - `at`), for k from `begin` to `end`.
void turn_back(Symbol* symbols, size_t begin, size_t end, double at, double phase, double slope)
{
    Symbol turn(std::polar(1.0, -phase - slope * (double(begin) - at)));
    const Symbol step = std::polar(1.0f, float(-slope));
    for (size_t k = begin; k < end; ++k, turn = times(turn, step))
        symbols[k] = times(symbols[k], turn);
}

void remove_carrier(Kalman& carrier, double wander, double first, const std::vector<Cell>& cells,
                    Symbol* symbols)
{
    std::vector<Kalman> history;
    const Kalman::Wander wanders{wander, wander * frequency_wander_share};
    for (const Cell& cell : cells) {
        carrier.advance(first + cell.middle, wanders);
        const double error = (cell.phasor * std::polar(1.0, -carrier.value)).imag();
        carrier.correct(error, 2 * cell.energy / cell.noise);
        history.push_back(carrier);
    }
    for (size_t i = cells.size(); i-- > 0;) {
        if (i + 1 < cells.size())
            history[i].smooth(history[i + 1], wanders);
        const Cell& cell = cells[i];
        turn_back(symbols, cell.begin, cell.end, cell.middle, history[i].value, history[i].slope);
    }
}

/// Mueller and Mueller's detector: how much later a cell's symbols peak than they were read.
double timing_error(const Cell& cell, const Symbol* symbols, const Symbol* known, size_t count)
{
    float sum = 0;
    for (size_t k = std::max<size_t>(cell.begin, 1); k < std::min(cell.end, count - 1); ++k)
        sum += dot(known[k], symbols[k + 1] - known[k + 1] - symbols[k - 1] + known[k - 1]);
    return sum / (timing_slope * cell.energy);
}

/// The least-squares gain, and the noise that it leaves, over the cells free of interference.
void measure_levels(BlockFit& fit, const std::vector<Cell>& cells, const Symbol* symbols,
                    const Symbol* known)
{
    double sent = 0, overlap = 0, received = 0, used = 0;
    for (const Cell& cell : cells)
        for (size_t k = cell.begin; k < cell.end && cell.noise == fit.noise; ++k)
            if (known[k] != 0.0f) {
                sent += dot(known[k], known[k]);
                overlap += dot(known[k], symbols[k]);
                received += dot(symbols[k], symbols[k]);
                ++used;
            }
    fit.gain = used > 1 && overlap > 0 ? overlap / sent : 0;
    if (fit.gain > 0)
        fit.noise = (received / (fit.gain * fit.gain) - sent) / (used - 1);
}

} // namespace

BlockFit fit_block(const BlockFit& prior, const Kalman& read_at, double carrier_wander,
                   double first_symbol, Symbol* symbols, const Symbol* known, size_t count,
                   float* noise)
{
    std::vector<Cell> cells;
    for (size_t begin = 0; begin < count; begin += cell_symbols) {
        const size_t end = std::min(begin + cell_symbols, count);
        cells.push_back(measure(symbols, known, begin, end, prior.noise));
        std::fill(noise + begin, noise + end, float(cells.back().noise));
    }

    BlockFit fit = prior;
    remove_carrier(fit.carrier, carrier_wander, first_symbol, cells, symbols);
    for (const Cell& cell : cells) {
        const double error = timing_error(cell, symbols, known, count);
        if (!std::isfinite(error))
            continue;
        fit.clock.advance(first_symbol + cell.middle, clock_wander);
        // Unknown neighbours count as noise.
        const double weight =
            timing_slope * timing_slope * cell.energy / (cell.noise + cell.unknown_share);
        fit.clock.correct(read_at.predict(fit.clock.position) + error - fit.clock.value, weight);
    }
    measure_levels(fit, cells, symbols, known);
    return fit;
}

} // namespace covertpcs
