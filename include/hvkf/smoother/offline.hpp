#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "hvkf/smoother/passes.hpp"
#include "hvkf/status.hpp"
#include "hvkf/tracker/scale_fit.hpp"

namespace hvkf::inline HVKF_LAYOUT {

template <class T = double>
struct OfflineOptions {
  Penalty penalty = Penalty::two_pass;
  T rho = T(0.97);  ///< How smooth two_pass and l2 are: about 2 / (1 - ρ) samples share a scale.
  T strength = 0;   ///< The penalty's λ, on the log of the scales for l1 and l0. 0: the default.
  T nu = 0;         ///< If positive, the sensors' samples are Student's t with this ν, so outliers count for little.
  T min_scale = T(1e-6);
  T max_scale = T(1e8);
  T tolerance = T(0.01);  ///< Stop once no channel's scales change by more than this share, as a root mean square.
  int max_iterations = 50;
};

template <int N, int P, class T = double, class EstimateType = Estimate<N, T>>
struct [[nodiscard]] OfflineResult : Result {
  std::vector<EstimateType> estimates{};            ///< One for each step.
  std::vector<Vector<P, T>> process_scales{};       ///< One for each step.
  std::vector<Vector<Dynamic, T>> sensor_scales{};  ///< One for each accepted update, of whichever sensor.
  int iterations = 0;
  bool settled = false;  ///< False if it was max_iterations that ended the work, or there was none to do.
  int fitted =
      0;  ///< How many scales were fitted over time. None, if no channel is active: the estimates are smooth()'s.
};

namespace detail {

/// E is τ² times a χ² variable, so its noise grows with its level, and no one λ suits a whole run. In the log it does.
/// A share of the local level is added first, since the log of a χ² has a long tail downwards.
template <class T>
std::vector<T> fit_steps(const std::vector<T>& errors, const OfflineOptions<T>& options) {
  const auto count = static_cast<T>(errors.size());
  std::vector<T> logs = errors;
  for (T& value : logs) value = std::log(at_least(value, options.min_scale));
  const auto local = fit_l2(logs, T(25));
  for (std::size_t k = 0; k < logs.size(); ++k) logs[k] = std::log(errors[k] + std::exp(local[k]) / 2);
  const bool counts = options.penalty == Penalty::l0;
  const T strength = options.strength > 0 ? options.strength : counts ? 4 * std::log(count + 2) : T(30);
  auto fit = counts ? fit_l0(logs, strength) : fit_l1(logs, strength);
  // Back from the log, the levels are set so that the errors are as large as the scales on average.
  for (std::size_t begin = 0, end = 0; begin < fit.size(); begin = end) {
    T sum = 0;
    for (; end < fit.size() && (!counts || fit[end] == fit[begin]); ++end) sum += errors[end] * std::exp(-fit[end]);
    for (std::size_t k = begin; k < end; ++k) fit[k] = std::exp(fit[k]) * sum / static_cast<T>(end - begin);
  }
  return fit;
}

template <class T>
std::vector<T> fit_scales(const std::vector<T>& errors, const OfflineOptions<T>& options) {
  if (options.penalty == Penalty::l1 || options.penalty == Penalty::l0) return fit_steps(errors, options);
  if (options.penalty == Penalty::l2)
    return fit_l2(errors, options.strength > 0 ? options.strength : l2_strength(options.rho));
  // Each pass starts from the mean of the errors at its end of the run, so the ends are not drawn towards nominal.
  std::vector<T> reversed(errors.rbegin(), errors.rend());
  const auto start = fit_l2(std::move(reversed), l2_strength(options.rho));
  return fit_two_pass(errors, options.rho, start.back());
}

/// Expectation-maximisation: smooth the states, take each channel's expected squared residual, and fit its scales.
template <class T, int N, int P, class Chart>
class OfflineFit {
 public:
  OfflineFit(RunLog<T, N, P, Chart> log, const OfflineOptions<T>& options) : log_(std::move(log)), options_(options) {}

  auto solve() {
    OfflineResult<N, P, T, typename Chart::Estimate> result{check()};
    while (result.ok() && !result.settled && result.iterations < options_.max_iterations) {
      const auto all = measure();
      result.fitted =
          static_cast<int>(std::count_if(all.begin(), all.end(), [](const Series& one) { return !one.empty(); }));
      if (result.fitted == 0) break;
      result.settled = refit(all) <= options_.tolerance;
      ++result.iterations;
    }
    if (!result.ok()) return result;
    result.estimates = smoothed_estimates(log_);
    for (std::size_t k = 0; k < log_.notes.size(); ++k) {
      result.process_scales.insert(result.process_scales.end(), static_cast<std::size_t>(log_.notes[k].copies),
                                   to_eigen(log_.notes[k].variances));
    }
    for (std::size_t first = 0, end = 1; first < log_.rows.size(); first = end++) {
      if (!log_.rows.kind(first).is_first) continue;
      while (end < log_.rows.size() && !log_.rows.kind(end).is_first && log_.rows.kind(end).channel >= 0) ++end;
      auto& scales = result.sensor_scales.emplace_back(static_cast<Eigen::Index>(end - first));
      for (std::size_t r = first; r < end; ++r) scales.data()[r - first] = log_.rows[r].scale;
    }
    return result;
  }

 private:
  /// One channel at one moment. `variance` is null for the process, which has no outliers here.
  struct Sample {
    T* scale;
    T* variance;
    T error;
  };
  using Series = std::vector<Sample>;

  Status check() const {
    if (!(options_.rho > 0 && options_.rho < 1)) return Status::invalid_forgetting;
    if (!is_positive(options_.min_scale) || !(options_.max_scale >= options_.min_scale)) return Status::invalid_scale;
    if (options_.nu != 0 && !is_positive(options_.nu)) return Status::invalid_loss;
    if (options_.strength != 0 && !is_positive(options_.strength)) return Status::invalid_window;
    return options_.tolerance >= 0 && options_.max_iterations > 0 ? Status::ok : Status::invalid_solver;
  }

  std::vector<Series> measure() {
    const std::size_t sensors = log_.rows.channels.size();
    std::vector<Series> all(sensors + log_.process_groups.size());
    walk_backwards(log_, [&](std::size_t k, const auto& step, const auto& before, Hindsight<T, N>& smoothed) {
      auto belief = smoothed.belief;
      const auto earlier = smoothed.step_back(step.template link<true>(before));  // With the step's noise.
      belief.x = belief.x + step.shift;
      for (std::size_t r = log_.end_row(k); r-- > log_.first_used(k);) {
        auto& row = log_.rows[r];
        const auto& kind = log_.rows.kind(r);
        if (kind.series < 0 || !kind.seen) continue;
        const auto view = view_row(belief, kind.c, row.value);
        const T error = at_most(view.innovation * view.innovation + at_least(view.variance, T(0)), kHuge<T>);
        all[static_cast<std::size_t>(kind.series)].push_back({&row.scale, &row.variance, error});
      }
      for (int i = 0, w = step.A.cols(); i < static_cast<int>(log_.process_groups.size()); ++i, ++w) {
        const int head = log_.process_groups[static_cast<std::size_t>(i)];
        if (head < 0 || step.broken || dot(step.B, i, step.B, i) == 0) continue;
        all[sensors + static_cast<std::size_t>(head)].push_back(
            {&log_.notes[k].variances.packet(i), nullptr, earlier.x(w) * earlier.x(w) + earlier.P(w, w)});
      }
    });
    for (Series& series : all) std::reverse(series.begin(), series.end());
    return all;
  }

  /// Returns the largest change of a series, as the root mean square of its logs.
  T refit(const std::vector<Series>& all) const {
    T largest = 0;
    for (const Series& series : all) {
      if (series.empty()) continue;
      std::vector<T> errors;
      for (const Sample& sample : series) errors.push_back(sample.error * *sample.scale / variance(sample));
      const auto scales = fit_scales(errors, options_);
      T sum = 0;
      for (std::size_t k = 0; k < series.size(); ++k) {
        const T scale = at_most(at_least(scales[k], options_.min_scale), options_.max_scale);
        const T change = std::log(scale / std::exchange(*series[k].scale, scale));
        sum += change * change;
        if (series[k].variance) *series[k].variance = variance(series[k]);
      }
      largest = at_least(largest, std::sqrt(sum / static_cast<T>(series.size())));
    }
    return largest;
  }

  T variance(const Sample& sample) const {
    const T nu = options_.nu;
    return nu > 0 && sample.variance ? (nu * *sample.scale + sample.error) / (nu + 1) : *sample.scale;
  }

  RunLog<T, N, P, Chart> log_;
  OfflineOptions<T> options_;
};

}  // namespace detail
}  // namespace hvkf::inline HVKF_LAYOUT
