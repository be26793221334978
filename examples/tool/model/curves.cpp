#include "tool/model/curves.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "tool/model/first_rows.hpp"

namespace tool {
namespace {

/// How far samples lie from the line through their neighbours `lag` rows away: variance = R + density × motion.
struct Roughness {
  double variance = 0;
  double motion = 1;
};

Roughness roughness(const Curves& curves, std::size_t lag) {
  constexpr double kMedianOfChiSquare = 0.455;
  std::vector<double> squares;
  std::vector<double> motions;
  for (const auto& points : curves) {
    for (std::size_t k = lag; k + lag < points.size(); ++k) {
      const double before = points[k].time - points[k - lag].time;
      const double after = points[k + lag].time - points[k].time;
      const double share = after / (before + after);
      const double miss =
          share * (points[k].value - points[k - lag].value) + (1 - share) * (points[k].value - points[k + lag].value);
      const double noise = 1 + share * share + (1 - share) * (1 - share);
      if (!(before > 0 && after > 0)) continue;  // A double may not tell two times apart.
      squares.push_back(miss * miss / noise);
      motions.push_back(before * before * after * share / (3 * noise));
    }
  }
  // A coarsely rounded signal has a median of 0. Its mean is taken short of the largest squares, which are events.
  std::sort(squares.begin(), squares.end());
  const auto most = squares.end() - std::ssize(squares) / 20;
  const double mean = std::accumulate(squares.begin(), most, 0.0) / static_cast<double>(squares.size());
  const double usual = median(squares) / kMedianOfChiSquare;
  return {usual > 1e-12 * mean ? usual : mean, median(motions)};
}

struct Changes {
  double least = std::numeric_limits<double>::infinity();
  std::vector<double> runs;  // how many samples each value lasted
  double repeats = 0;

  /// The sensor's step: the least change, where the values often stand still. 0 if they show none.
  double step() const { return !runs.empty() && 10 * repeats > static_cast<double>(runs.size()) ? least : 0; }
};

Changes changes_of(const Curves& curves) {
  Changes changes;
  for (const auto& points : curves) {
    for (std::size_t k = 1, since = 0; k < points.size(); ++k) {
      const double change = std::abs(points[k].value - points[k - 1].value);
      changes.repeats += change > 0 ? 0 : 1;
      if (!(change > 0)) continue;
      changes.least = std::min(changes.least, change);
      changes.runs.push_back(static_cast<double>(k - std::exchange(since, k)));
    }
  }
  return changes;
}

/// A sensor that is slower than its log has each value passed in again for the same number of rows.
void drop_held_values(Curves& curves) {
  Changes changes = changes_of(curves);
  const double usual = median(changes.runs);
  const auto regular =
      std::ranges::count_if(changes.runs, [&](double run) { return std::abs(run - usual) <= usual / 10; });
  if (usual < 2 || regular < 10 || 4 * regular < 3 * std::ssize(changes.runs)) return;
  const auto same = [](const Point& a, const Point& b) { return a.value == b.value; };
  for (auto& points : curves) points.erase(std::unique(points.begin(), points.end(), same), points.end());
}

/// The density that the sharpest event calls for. In an event the rate departs from what it has been, the same way for
/// three samples or more. Outliers seldom do that.
double event_density(const Curves& curves, double sd) {
  constexpr std::ptrdiff_t kBefore = 15;
  double density = 0;
  for (const auto& points : curves) {
    std::vector<double> rates;
    std::vector<double> recent;
    double run_density = 0;
    double latest = 0;
    for (std::size_t k = 1, run = 0; k < points.size(); ++k) {
      const double dt = points[k].time - points[k - 1].time;
      if (!(dt > 0)) continue;
      recent.assign(rates.end() - std::min(kBefore, std::ssize(rates)), rates.end());
      const double rate = rates.emplace_back((points[k].value - points[k - 1].value) / dt);
      const double miss = std::ssize(recent) < kBefore ? 0 : (rate - median(recent)) * dt;
      const bool goes_on =
          miss * latest > 0 && std::abs(miss) < 4 * std::abs(latest) && 4 * std::abs(miss) > std::abs(latest);
      run = std::abs(miss) < 3 * sd ? 0 : goes_on ? run + 1 : 1;
      run_density = std::max(run > 1 ? run_density : 0, miss * miss / (dt * dt * dt));
      if (run >= 3) density = std::max(density, run_density);
      latest = miss;
    }
  }
  return density;
}

}  // namespace

/// Noise rules the shortest lag. The density comes from the first lag at which motion stands well above it.
NoiseGuess guess_from(Curves curves, double least_sd) {
  constexpr double kLeap = 100;  // of the process noise, which the self-tuning filter takes within a sample or two
  constexpr std::size_t kFewChanges = 10;  // too few to tell a rate, so that any sample may bring a step
  drop_held_values(curves);
  const auto longest = std::ranges::max_element(curves, {}, &Curves::value_type::size);
  if (longest == curves.end() || longest->size() < 3) return {};
  const Roughness first = roughness(curves, 1);
  const Changes changes = changes_of(curves);
  const double size = longest->back().value != 0 ? std::abs(longest->back().value) : 1;
  const double least = std::pow(std::max({1e-9 * size, least_sd, changes.step() / std::sqrt(12.0)}), 2);
  const double variance = std::isfinite(first.variance) ? std::max(first.variance, least) : 1;
  Roughness longer = first;
  for (std::size_t lag = 2; 6 * lag <= longest->size() && longer.variance < 8 * variance; lag += (lag + 1) / 2)
    longer = roughness(curves, lag);
  double calm = std::max(longer.variance - variance, variance) / longer.motion;
  NoiseGuess guess{std::max({variance - calm * first.motion, variance / 4, least})};
  if (changes.step() > 0 && changes.runs.size() < kFewChanges) calm = std::max(calm, guess.variance / first.motion);
  guess.calm_density = calm > 0 && std::isfinite(calm) ? calm : 1;
  const double event = event_density(curves, std::sqrt(guess.variance)) / kLeap;
  guess.density = std::isfinite(event) ? std::max(guess.calm_density, event) : guess.calm_density;
  return guess;
}

}  // namespace tool
