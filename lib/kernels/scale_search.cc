#include <covertpcs/scale_search.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace covertpcs {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double rung_spacing = 0.15; // In ln gain: 0.65 dB.
constexpr Accuracy rough{1e-4, 1e-4, 1e-4}, fine{3e-8, 3e-8, 1e-8};

// The next two are in nats, or fractions of a rate that is under 1 nat.
constexpr double peak_tolerance = 2e-7;
constexpr double rival_margin =
    0.5; // A peak this far below the best may overtake it when followed.

double unit(double rate) { return std::min(rate, 1.0); }

/// Where the tangents at two rungs cross, as a distance from the left one.
double crossing(const Rung& left, const Rung& right)
{
    const double width = right.log_gain - left.log_gain;
    const double at =
        (right.rate() - left.rate() - right.slope * width) / (left.slope - right.slope);
    return std::clamp(at, 0.0, width);
}

/// The most that a single rounded peak between a rising rung and a falling one can reach.
double ceiling(const Rung& left, const Rung& right)
{
    const double run = right.solved() ? crossing(left, right) : right.log_gain - left.log_gain;
    return left.rate() + left.slope * run;
}

/// Whether two rungs that slope the same way have values that only a bump between them explains.
bool hides_peak(const Rung& left, const Rung& right)
{
    if (!left.solved() || !right.solved() || left.slope * right.slope <= 0)
        return false;
    const double width = right.log_gain - left.log_gain, sign = left.slope > 0 ? 1 : -1;
    const double rise = sign * (right.rate() - left.rate()) + rough.absolute * unit(left.rate());
    return rise < sign * (left.slope + right.slope) * width / 4;
}

/// Past this, Bob tells all the points apart, so more gain only helps Willie.
double resolving_log_gain(const Alphabet& alphabet, double bob)
{
    double nearest = infinity;
    for (auto a = alphabet.points.begin(); a != alphabet.points.end(); ++a)
        for (auto b = alphabet.points.begin(); b != a; ++b)
            nearest = std::min(nearest, std::norm(std::complex(a->re - b->re, a->im - b->im)));
    return std::log(150 / (nearest * bob));
}

} // namespace

ScaleSearch::ScaleSearch(const Alphabet& alphabet, Goal goal)
    : alphabet_(alphabet), goal_(goal), objective_(make_functional(goal.objective, alphabet)),
      constraint_(make_functional(goal.constraint, alphabet)),
      power_(make_functional(Quantity::power, alphabet))
{
}

/// The fraction of the budget that these weights spend.
double ScaleSearch::spend(const Vector& weights, double log_gain)
{
    constraint_->set_gain(goal_.willie * std::exp(log_gain));
    return constraint_->evaluate(weights) / goal_.budget;
}

/// The largest log_gain at which these weights keep every limit: Newton's method on ln divergence,
/// which rises with ln gain, almost in a straight line.
double ScaleSearch::loudest(const Vector& weights, double guess)
{
    const double energy = dot(weights, alphabet_.energies);
    const double top = std::log(std::min(goal_.most_gain, 1 / energy)) - 1e-12;
    double low = -infinity, high = infinity, at = std::min(guess, top);
    for (int i = 0; i < 200 && high - low > 1e-11; ++i) {
        const double spent = spend(weights, at);
        if (spent <= 1 && (at == top || spent > 1 - 4e-8))
            return at;
        (spent <= 1 ? low : high) = at;
        const double step = -(std::log(spent) + 2e-8) * spent * goal_.budget / constraint_->slope();
        const bool sound = spent <= 1 ? step > 0 : step < 0;
        at = std::min(top, at + (sound ? std::clamp(step, -8.0, 4.0) : spent <= 1 ? 4 : -8));
        if (!(at > low && at < high) || (i > 30 && std::isfinite(high - low)))
            at = (low + high) / 2;
    }
    return low;
}

Rung ScaleSearch::solve(double log_gain, const Solution& start, double distance, Accuracy accuracy)
{
    const bool is_fine = accuracy.excess <= fine.excess;
    const double gain = std::exp(log_gain), room = is_fine ? 1 - accuracy.excess : 1;
    objective_->set_gain(goal_.bob * gain);
    power_->set_gain(gain);
    if (is_fine)
        constraint_->set_gain(goal_.willie * gain);
    else
        constraint_->set_gain_roughly(goal_.willie * gain);
    // Points of one energy, at full power, would leave the power limit no interior.
    const double most_power = gain * alphabet_.peak_energy < 1 + 1e-13 ? 2 : room;
    std::vector<Limit> limits{{constraint_.get(), goal_.budget * room}, {power_.get(), most_power}};
    Rung rung{log_gain, minimise(*objective_, limits, start, distance, accuracy)};
    rung.bob = goal_.bob, rung.willie = goal_.willie;
    if (rung.solved()) { // The envelope theorem: only the Lagrangian's own slope counts.
        rung.slope = -objective_->slope();
        for (size_t i = 0; i < limits.size(); ++i)
            rung.slope -=
                rung.solution.multipliers[i] * limits[i].function->slope() / limits[i].most;
    }
    return rung;
}

Rung ScaleSearch::solve_near(double log_gain, const Rung& near, Accuracy accuracy)
{
    const double apart = std::abs(log_gain - near.log_gain);
    const double distance =
        near.solution.multipliers.empty() ? 0.1 : std::clamp(apart * apart, 1e-6, 0.1);
    return solve(log_gain, near.solution, distance, accuracy);
}

/// A rough solve, unless that leaves in doubt whether a limit binds, which decides the slope.
Rung ScaleSearch::survey(double log_gain, const Rung& near)
{
    const Rung rung = solve_near(log_gain, near, rough);
    const double excess = rung.solution.excess;
    return rung.solved() && excess < -3e-4 && excess > -0.05 ? solve_near(log_gain, rung, fine)
                                                             : rung;
}

Rung ScaleSearch::equiprobable()
{
    Rung rung;
    rung.solution.weights = alphabet_.equiprobable;
    rung.log_gain =
        loudest(alphabet_.equiprobable, std::log(std::sqrt(2 * goal_.budget) / goal_.willie));
    return rung;
}

Rung ScaleSearch::at(double log_gain)
{
    // Far past the scale that equiprobable weights allow, approach in steps.
    Rung rung = equiprobable();
    while (log_gain > rung.log_gain + 1) {
        Rung next = survey(rung.log_gain + 0.7, rung);
        if (next.solution.status == Solution::Status::infeasible)
            return next;
        if (!next.solved())
            break;
        rung = std::move(next);
    }
    return solve_near(log_gain, rung, fine);
}

/// Rungs from a scale at which no limit binds, below which the rate only falls, up to one at which
/// nothing is feasible or nothing more can be gained.
std::vector<Rung> ScaleSearch::ladder(const Rung& base)
{
    std::vector<Rung> rungs{survey(base.log_gain, base)};
    while (rungs.size() < 200 && rungs.back().solution.excess > -0.02) {
        const Rung& from = rungs.back().solved() ? rungs.back() : base;
        rungs.push_back(survey(rungs.back().log_gain - rung_spacing, from));
    }
    std::reverse(rungs.begin(), rungs.end());

    const double top =
        std::min(std::log(goal_.most_gain), resolving_log_gain(alphabet_, goal_.bob));
    double best = 0;
    for (Rung from = base; rungs.back().log_gain < top &&
                           rungs.back().solution.status != Solution::Status::infeasible;) {
        double stride = rung_spacing;
        if (rungs.back().solved()) {
            from = rungs.back();
            best = std::max(best, from.rate());
            // The limits only tighten, and e^rate - 1 grows no faster than the gain.
            const double safe = std::log(std::expm1(best) / std::expm1(-from.solution.bound));
            stride = safe > stride ? std::min(safe, 1.0) : stride;
        }
        rungs.push_back(survey(std::min(rungs.back().log_gain + stride, top), from));
    }

    for (size_t i = 0; i + 1 < rungs.size();) {
        const Rung &left = rungs[i], &right = rungs[i + 1];
        const bool matters = std::max(left.rate(), right.rate()) > best - 0.02 * unit(best);
        if (matters && right.log_gain - left.log_gain > rung_spacing / 5 && hides_peak(left, right))
            rungs.insert(rungs.begin() + long(i) + 1,
                         survey((left.log_gain + right.log_gain) / 2, left));
        else
            ++i;
    }
    return rungs;
}

/// The peak between a rising rung and one that falls or is infeasible.
Rung ScaleSearch::refine(Rung left, Rung right)
{
    Rung best = right.solved() && right.rate() > left.rate() ? right : left;
    bool polished = false;
    for (int i = 0; i < 60; ++i) {
        const double width = right.log_gain - left.log_gain;
        double run = width / 2, curvature = 0;
        bool parabola = false;
        if (right.solved()) {
            // On a parabola the tangents cross in the middle; at a corner they cross at the corner.
            const double cross = crossing(left, right);
            curvature = (left.slope - right.slope) / width;
            parabola = std::abs(cross / width - 0.5) < 0.05;
            run = parabola ? left.slope / curvature : cross;
        } else if (left.solution.excess < -1e-6) {
            run = std::min(loudest(left.solution.weights, left.log_gain) - left.log_gain - 1e-7,
                           width);
        }
        if (polished && i % 4 == 3)
            run = width / 2;
        const bool from_left = !right.solved() || run < width / 2;
        Rung next = solve_near(left.log_gain + std::clamp(run, 0.001 * width, 0.999 * width),
                               from_left ? left : right, fine);
        next.curvature = curvature;
        const double tolerance = peak_tolerance * unit(best.rate());
        if (next.solved() && (!polished || next.rate() > best.rate()))
            best = next, polished = true;
        const double remaining = parabola ? std::abs(next.slope) / curvature : width;
        if (next.solved() && std::abs(next.slope) * remaining < tolerance)
            break;
        (next.solved() && next.slope > 0 ? left : right) = std::move(next);
        if (polished && ceiling(left, right) < best.rate() + tolerance && i > 1)
            break;
    }
    return best;
}

std::vector<Rung> ScaleSearch::search()
{
    const Rung base = equiprobable();
    if (alphabet_.classes() == 1)
        return {base};
    const std::vector<Rung> rungs = ladder(base);
    const auto height = [](const Rung& rung) { return rung.solved() ? rung.rate() : 0; };
    const Rung& highest = *std::max_element(
        rungs.begin(), rungs.end(), [&](auto& a, auto& b) { return height(a) < height(b); });
    const double floor = highest.rate() - rival_margin * unit(highest.rate());
    std::vector<Rung> peaks;
    double reached = 0;
    for (size_t i = 0; i < rungs.size(); ++i) {
        const Rung& left = rungs[i];
        if (!left.solved() || left.slope <= 0)
            continue;
        if (i + 1 == rungs.size())
            peaks.push_back(solve_near(left.log_gain, left, fine));
        else if (const Rung& right = rungs[i + 1];
                 (!right.solved() || right.slope <= 0) &&
                 std::max(ceiling(left, right), height(right)) > floor)
            peaks.push_back(refine(left, right));
        if (!peaks.empty())
            reached = std::max(reached, height(peaks.back()));
    }
    if (highest.solved() && reached < highest.rate()) // On a plateau the slopes show no peak.
        peaks.push_back(solve_near(highest.log_gain, highest, fine));
    return finish(std::move(peaks));
}

/// Finds a peak again, from a guess that extends its last move.
Rung ScaleSearch::move(const Rung& old)
{
    const Vector& prices = old.solution.multipliers;
    const double held =
        old.log_gain + (prices[0] > prices[1] ? std::log(old.willie / goal_.willie) : 0);
    const double change = std::log(goal_.bob / old.bob) + held - old.log_gain;
    const auto extend = [&](double rate) { return std::clamp(rate * change, -0.2, 0.2); };
    Solution guess = old.solution;
    for (size_t c = 0; c < old.drift.log_weights.size(); ++c)
        guess.weights[c] *= std::exp(extend(old.drift.log_weights[c]));
    const double log_gain = std::min(held + extend(old.drift.log_gain), std::log(goal_.most_gain));
    Rung here = solve(log_gain, guess, 1e-7, fine);
    if (!here.solved() || here.solution.excess < -1e-4)
        here = solve(loudest(old.solution.weights, held) - 1e-7, old.solution, 1e-6, fine);
    here.curvature = old.curvature;
    here = climb(std::move(here));

    here.drift = old.drift;
    if (here.solved() && std::abs(change) > 0.02) { // A smaller move is mostly the solver's error.
        here.drift = {(here.log_gain - held) / change, here.solution.weights};
        for (size_t c = 0; c < alphabet_.classes(); ++c)
            here.drift.log_weights[c] =
                std::log(here.solution.weights[c] / old.solution.weights[c]) / change;
    }
    return here;
}

/// Walks uphill to the nearest peak.
Rung ScaleSearch::climb(Rung here)
{
    const double top = std::log(goal_.most_gain);
    for (double longest = 0.02; here.solved() && longest < 100; longest *= 2) {
        const double curvature = here.curvature > 0 ? here.curvature : 0.1 * unit(here.rate());
        const double run = std::min(here.slope / curvature, top - here.log_gain);
        if (here.slope * run / 2 < peak_tolerance * unit(here.rate()))
            break;
        Rung next = solve_near(here.log_gain + std::clamp(run, -longest, longest), here, fine);
        if (!next.solved())
            return run > 0 ? refine(here, next) : next;
        next.curvature =
            std::max((here.slope - next.slope) / (next.log_gain - here.log_gain), curvature / 8);
        if (next.slope * here.slope < 0 && std::abs(next.slope) > 0.2 * std::abs(here.slope))
            return run > 0 ? refine(here, next) : refine(next, here);
        here = std::move(next);
    }
    return here;
}

std::vector<Rung> ScaleSearch::follow(const std::vector<Rung>& peaks)
{
    // With a point at zero, rare loud flashes make new peaks appear from one link to the next.
    if (*std::min_element(alphabet_.energies.begin(), alphabet_.energies.end()) < 1e-4)
        return search();
    std::vector<Rung> moved;
    for (const Rung& peak : peaks) {
        if (peak.solution.weights.size() != alphabet_.classes() || !peak.solved())
            return search();
        moved.push_back(move(peak));
        if (!moved.back().solved())
            return search();
    }
    return moved.empty() ? search() : finish(std::move(moved));
}

/// Sorts the peaks, and turns the best one up or down until a limit just holds.
std::vector<Rung> ScaleSearch::finish(std::vector<Rung> peaks)
{
    peaks.erase(
        std::remove_if(peaks.begin(), peaks.end(), [](auto& peak) { return !peak.solved(); }),
        peaks.end());
    if (peaks.empty())
        return {equiprobable()};
    std::sort(peaks.begin(), peaks.end(), [](auto& a, auto& b) { return a.rate() > b.rate(); });
    Rung& best = peaks.front();
    if (best.solution.excess > 0)
        best.log_gain = loudest(best.solution.weights, best.log_gain);
    return peaks;
}

} // namespace covertpcs
