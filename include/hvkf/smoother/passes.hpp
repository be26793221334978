#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "hvkf/smoother/run_log.hpp"

// A plain Kalman filter, and the Rauch-Tung-Striebel smoother, over a RunLog.
namespace hvkf::detail {

/// The filtered belief after step k. observe(belief, row) takes in a row.
template <class Log, class T, int N, class Observe>
Hindsight<T, N> filter_step(const Log& log, std::size_t k, const typename Log::Step& step,
                            const Hindsight<T, N>& before, const Observe& observe) {
  auto now = step.predict(before);
  if (log.notes[k].replaced >= 0) {
    const auto& jump = log.jump(log.notes[k].replaced);
    for (std::size_t r = log.notes[k].first_row; r < jump.first_row; ++r) {
      if (log.rows[r].seen) now.unknown.observe(now.belief, log.rows[r].c, log.rows[r].value, log.rows[r].variance);
    }
    now.belief = jump.after;
  }
  for (std::size_t r = log.first_used(k); r < log.end_row(k); ++r) {
    if (log.rows[r].seen) observe(now, log.rows[r]);
  }
  now.belief.x = now.belief.x - step.shift;
  return now;
}

/// Calls visit(k, step, smoothed state, [earlier state; process noise]) from the last step back. The filtered beliefs
/// are kept only at the start of each block, and worked out again on the way back.
template <bool WithNoise, class Log, class Visit>
void smooth_backwards(const Log& log, const Visit& visit) {
  using Step = typename Log::Step;
  const auto as_recorded = [](auto& now, const auto& row) {
    now.unknown.observe(now.belief, row.c, row.value, row.variance);
  };
  std::vector starts{log.prior};
  for (std::size_t block = 0; block + 1 < log.blocks(); ++block) {
    auto now = starts.back();
    log.read(block, [&](std::size_t k, const Step& step) { now = filter_step(log, k, step, now, as_recorded); });
    starts.push_back(std::move(now));
  }
  auto hindsight = log.prior;
  std::vector<std::pair<Step, decltype(hindsight)>> steps;  // each with the belief before it
  for (std::size_t block = log.blocks(); block-- > 0;) {
    auto now = starts[block];
    log.read(block, [&](std::size_t k, const Step& step) {
      steps.emplace_back(step, now);
      now = filter_step(log, k, step, now, as_recorded);
    });
    if (block + 1 == log.blocks()) hindsight = now;
    for (; !steps.empty(); steps.pop_back()) {
      const auto& [step, before] = steps.back();
      const auto smoothed = hindsight;
      visit(block * Log::kBlock + steps.size() - 1, step, smoothed,
            hindsight.step_back(step.template link<WithNoise>(before)));
    }
  }
}

/// Calls visit(index, estimate) for each of the user's steps, from the last back.
template <class Log, class Visit>
void each_smoothed(const Log& log, const Visit& visit) {
  std::size_t index = log.length();
  smooth_backwards<false>(log, [&](std::size_t /*k*/, const auto& step, const auto& smoothed, const auto& /*earlier*/) {
    const auto estimate = step.estimate(smoothed);
    for (int copy = 0; copy < step.copies; ++copy) visit(--index, estimate);
  });
}

template <class T, int N, int P, class Chart>
std::vector<typename Chart::Estimate> smoothed_estimates(const RunLog<T, N, P, Chart>& log) {
  std::vector<typename Chart::Estimate> out(log.length());
  each_smoothed(log, [&](std::size_t index, const auto& estimate) { out[index] = estimate; });
  return out;
}

}  // namespace hvkf::detail
