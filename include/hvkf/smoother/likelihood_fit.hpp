#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

#include "hvkf/smoother/passes.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// Which constant scales are fitted, whatever the filter's policy. The sensors' channels are counted on from one sensor
/// to the next, in the order of their first updates.
template <class T = double>
struct NoiseFitOptions {
  struct Channels {
    Subset<Dynamic> active = true;         ///< The rest stay at a scale of 1.
    PerChannel<int, Dynamic> groups = -1;  ///< Channels with the same label, 0 or more, share one scale.
  };

  Channels process{.groups = 0};
  Channels sensors{};
  T tolerance = T(1e-6);  ///< Stop once a step promises less log-likelihood than this.
  int max_iterations = 100;
};

template <class T = double>
struct [[nodiscard]] NoiseFit : Result {
  /// Variances over nominal. A standard error is 0 for a channel that was not fitted, and huge or infinite where the
  /// run says nothing of it.
  struct Scales {
    Vector<Dynamic, T> scales;
    Vector<Dynamic, T> standard_errors;
  };

  Scales process{};
  std::vector<Scales> sensors{};  ///< In the order of their first updates.
  T log_likelihood = 0;           ///< Of the values that did not go to fix an unknown state.
  int iterations = 0;
  bool settled = false;  ///< False if it was max_iterations that ended the work.
};

namespace detail {

/// Fisher's scoring on θ, the logs of the scales. Derivatives are differences of the innovations z and their variances
/// S. The standard errors are from the curvature of the log-likelihood. `Real` is a parameter so that its containers
/// cost nothing to compile where there is no fit.
template <class T, int N, int P, class Chart, class Real = double>
class LikelihoodFit {
  using Point = Small<Real, kDynamic>;
  using Square = Small<Real, kDynamic, kDynamic>;

 public:
  LikelihoodFit(const RunLog<T, N, P, Chart>& log, const NoiseFitOptions<T>& options)
      : log_(log), options_(options), noises_(log.notes[0].variances.rows()) {}

  NoiseFit<T> solve() {
    NoiseFit<T> result{assign(options_.process, noises_)};
    if (result.ok()) result = {assign(options_.sensors, static_cast<int>(log_.rows.channels.size()))};
    if (!(options_.tolerance >= 0) || options_.max_iterations < 1) result = {Status::invalid_solver};
    if (!result.ok()) return result;
    Point theta(count_);
    Run run = evaluate(theta);
    if (run.z.empty()) return {Status::missing};
    for (; !result.settled && result.iterations < options_.max_iterations; ++result.iterations)
      result.settled = !improve(theta, run);
    if (!std::isfinite(run.log_likelihood)) return {Status::overflow};
    result.log_likelihood = static_cast<T>(run.log_likelihood);
    describe(result, theta, log_errors(theta, run));
    return result;
  }

 private:
  static constexpr double kStep = sizeof(T) == sizeof(float) ? 3e-2 : 1e-3;
  static constexpr double kReach = 30;  // of θ

  struct Row {
    Mat<T, N> c;
    T value = 0;
    T unit = 1;
  };
  struct Run {
    std::vector<Real> z;
    std::vector<Real> S;
    double log_likelihood = 0;
  };

  /// Gives each of `count` more channels its entry of θ, or -1.
  Status assign(const typename NoiseFitOptions<T>::Channels& channels, int count) {
    if (!channels.groups.fits(count)) return Status::wrong_size;
    if (!channels.active.fits(count)) return Status::invalid_channel;
    const int first = static_cast<int>(entries_.size());
    for (int i = 0; i < count; ++i) {
      int own = -1;
      for (int j = 0; j < i && channels.groups[i] >= 0; ++j)
        own = at_least(own, channels.groups[j] == channels.groups[i] ? entry(first + j) : -1);
      entries_.push_back(!channels.active.contains(i) ? -1 : own >= 0 ? own : count_++);
    }
    return Status::ok;
  }
  int entry(int channel) const { return entries_[static_cast<std::size_t>(channel)]; }

  Row recorded(std::size_t r) const { return {log_.rows.kind(r).c, log_.rows[r].value, log_.rows.kind(r).unit}; }

  /// A coupled row, with unit noise at these scales, and independent of the ones before it in its update.
  Row whitened(std::size_t r, const T* scales) const {
    const auto& coupled = log_.rows.couplings[static_cast<std::size_t>(log_.rows.kind(r).coupled)];
    const int m = coupled.count;
    const int first_channel = log_.rows.kind(coupled.first).channel;
    const int count = static_cast<int>(r - coupled.first) + 1;
    const auto kept = [&](int i, int j, int part) {
      return log_.rows.coupling_entries[coupled.entries + static_cast<std::size_t>(2 * (i * m + j) + part)];
    };
    const Square factor = cholesky(Square::from(count, count, [&](int i, int j) {
      Real sum = kept(i, j, 1);
      for (int k = 0; k < m; ++k) sum += kept(i, k, 0) * kept(j, k, 0) * scales[first_channel + k];
      return sum;
    }));
    std::vector<Row> done;
    for (int i = 0; i < count; ++i) {
      Row next = recorded(coupled.first + done.size());
      for (int j = 0; j < i; ++j) {
        next.c = next.c - done.data()[j].c * static_cast<T>(factor(i, j));
        next.value -= done.data()[j].value * static_cast<T>(factor(i, j));
      }
      const T sd = static_cast<T>(factor(i, i));
      next.c = next.c * (1 / sd), next.value /= sd, next.unit *= sd;
      done.push_back(next);
    }
    return done.back();
  }

  Run evaluate(const Point& theta) const {
    std::vector<T> scales;
    for (const int index : entries_) scales.push_back(index < 0 ? T(1) : static_cast<T>(std::exp(theta(index))));
    Run run;
    const T* sensor_scales = scales.data() + noises_;
    const auto observe = [&](Hindsight<T, N>& now, std::size_t r) {
      const auto& kind = log_.rows.kind(r);
      if (kind.channel < 0 || !kind.seen) return observe_as_recorded(log_.rows, now, r);
      const Row row = kind.coupled < 0 ? recorded(r) : whitened(r, sensor_scales);
      const T noise = kind.coupled < 0 ? sensor_scales[kind.channel] : T(1);
      if (!now.unknown.meets(row.c)) {
        const auto view = view_row(now.belief, row.c, row.value);
        const double z = run.z.emplace_back(view.innovation);
        const double S = run.S.emplace_back(at_least(view.variance, T(0)) + noise);
        run.log_likelihood -=
            (z * z / S + std::log(2 * std::numbers::pi * S)) / 2 + std::log(static_cast<double>(row.unit));
      }
      now.unknown.observe(now.belief, row.c, row.value, noise);
    };
    auto now = log_.prior;
    for (std::size_t block = 0; block < log_.blocks(); ++block) {
      log_.read(block, [&](std::size_t k, auto& step) {
        step.variances = Small<T, P>::from(noises_, [&](int i) { return scales[static_cast<std::size_t>(i)]; });
        filter_step(log_, k, step, now, observe);
      });
    }
    return run;
  }

  static Point moved(Point theta, int i, double by) {
    theta.set(i, theta(i) + by);
    return theta;
  }

  /// One step, halved until it gains. False if there is no more to gain.
  bool improve(Point& theta, Run& run) const {
    Point gradient(count_);
    std::vector<std::vector<Real>> slopes;  // of z / √S and of log S / √2, whose products sum to the information
    for (int i = 0; i < count_; ++i) {
      const Run ahead = evaluate(moved(theta, i, kStep));
      const Run behind = evaluate(moved(theta, i, -kStep));
      gradient.set(i, (ahead.log_likelihood - behind.log_likelihood) / (2 * kStep));
      auto& slope = slopes.emplace_back();
      for (std::size_t k = 0; k < run.z.size(); ++k) {
        slope.push_back((ahead.z[k] - behind.z[k]) / std::sqrt(run.S[k]) / (2 * kStep));
        slope.push_back(std::log(ahead.S[k] / behind.S[k]) / std::numbers::sqrt2 / (2 * kStep));
      }
    }
    // The added diagonal keeps each entry of the step under about 2, where the information says little.
    auto inverse = Square::from(count_, count_, [&](int i, int j) {
      double sum = i == j ? std::abs(gradient(i)) / 2 + 1e-9 : 0;
      const auto* other = slopes.data()[j].data();
      for (const double slope : slopes.data()[i]) sum += slope * *other++;
      return sum;
    });
    if (count_ == 0 || !invert_definite(inverse)) return false;
    auto step = product<Point>(inverse, 1, gradient);
    for (int halving = 0; halving < 20 && dot(step, 0, gradient, 0) > options_.tolerance;
         ++halving, step = step * 0.5) {
      const auto next =
          Point::from(count_, [&](int i) { return at_most(at_least(theta(i) + step(i), -kReach), kReach); });
      Run there = evaluate(next);
      if (!(there.log_likelihood > run.log_likelihood)) continue;
      theta = next;
      run = std::move(there);
      return true;
    }
    return false;
  }

  /// Those of θ. An entry along which the likelihood is flat gets infinity, and is held fixed for the others.
  Point log_errors(const Point& theta, const Run& run) const {
    constexpr double kWide = 0.05;
    const auto bend = [&](int i, int j) {
      const auto at = [&](double by) {
        return evaluate(moved(moved(theta, i, by), j, i == j ? 0 : by)).log_likelihood;
      };
      return (2 * run.log_likelihood - at(kWide) - at(-kWide)) / (kWide * kWide);
    };
    const auto own = Point::from(count_, [&](int i) { return bend(i, i); });
    const auto curved = [&](int i) { return own(i) > 1e-4; };
    auto inverse = Square::from(count_, count_, [&](int i, int j) {
      if (i == j) return curved(i) ? own(i) : 1.0;
      return i > j && curved(i) && curved(j) ? (bend(i, j) - own(i) - own(j)) / 2 : 0.0;
    });
    const bool definite = invert_definite(inverse);
    return Point::from(
        count_, [&](int i) { return definite && curved(i) ? std::sqrt(inverse(i, i)) : non_finite<double>(true); });
  }

  void describe(NoiseFit<T>& result, const Point& theta, const Point& errors) const {
    const auto scales_of = [&](int first, int count) {
      typename NoiseFit<T>::Scales out{Vector<Dynamic, T>::Ones(count), Vector<Dynamic, T>::Zero(count)};
      for (int i = 0; i < count; ++i) {
        if (entry(first + i) < 0) continue;
        out.scales[i] = static_cast<T>(std::exp(theta(entry(first + i))));
        out.standard_errors[i] = out.scales[i] * static_cast<T>(errors(entry(first + i)));
      }
      return out;
    };
    result.process = scales_of(0, noises_);
    const auto& marks = log_.rows.channels;
    for (std::size_t first = 0, end = 1; first < marks.size(); first = end++) {
      while (end < marks.size() && marks[end].latest_update < 0) ++end;
      result.sensors.push_back(scales_of(noises_ + static_cast<int>(first), static_cast<int>(end - first)));
    }
  }

  const RunLog<T, N, P, Chart>& log_;
  const NoiseFitOptions<T>& options_;
  int noises_;
  std::vector<int> entries_;  // for the process channels, then the sensors'
  int count_ = 0;
};

}  // namespace detail
}  // namespace hvkf::inline HVKF_LAYOUT
