#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "hvkf/smoother/run_log.hpp"

// A plain Kalman filter, and the Rauch-Tung-Striebel smoother, over a RunLog.
namespace hvkf::detail {

template <int N, class Body>
decltype(auto) fused_if_fixed(const Body& body) {
  return fused<N != kDynamic>(body);
}

template <class T, int N>
void observe_as_recorded(const RowLog<T, N>& rows, Hindsight<T, N>& now, std::size_t r) {
  const auto& row = rows[r];
  const auto& kind = rows.kind(r);
  if (!kind.seen) return;
  if (now.unknown.any()) return rarely([&] { now.unknown.observe(now.belief, kind.c, row.value, row.variance); });
  observe_row(now.belief, kind.c, row.value, row.variance);
}

/// Takes `now` through step k. observe(now, r) takes in row r.
template <class Log, class T, int N, class Observe>
void filter_step(const Log& log, std::size_t k, const typename Log::Step& step, Hindsight<T, N>& now,
                 const Observe& observe) {
  step.advance(now);
  if (log.notes[k].replaced >= 0) {
    rarely([&] {
      const auto& jump = log.jump(log.notes[k].replaced);
      for (std::size_t r = log.notes[k].first_row; r < jump.first_row; ++r) observe_as_recorded(log.rows, now, r);
      now.belief = jump.after;
    });
  }
  for (std::size_t r = log.first_used(k), end = log.end_row(k); r < end; ++r) observe(now, r);
  now.belief.x = now.belief.x - step.shift;
}

/// Calls visit(k, step, belief before it, smoothed state) from the last step back, and that must take the smoothed
/// state one step back. The filtered beliefs are kept only at the start of each block, and worked out again on the way.
template <class Log, class Visit>
void walk_backwards(const Log& log, const Visit& visit) {
  using Step = typename Log::Step;
  auto now = log.prior;
  const auto filter = [&](std::size_t k, const Step& step) {
    fused_if_fixed<Step::kStates>([&] {
      filter_step(log, k, step, now, [&](auto& belief, std::size_t r) { observe_as_recorded(log.rows, belief, r); });
    });
  };
  std::vector starts{now};
  for (std::size_t block = 0; block + 1 < log.blocks(); ++block) log.read(block, filter), starts.push_back(now);
  auto hindsight = now;
  std::vector<std::pair<Step, decltype(now)>> steps(at_most(Log::kBlock, log.notes.size()));
  for (std::size_t block = log.blocks(); block-- > 0;) {
    std::size_t count = 0;
    now = starts[block];
    log.read(block, [&](std::size_t k, const Step& step) {
      steps[count].first = step, steps[count++].second = now;
      filter(k, step);
    });
    if (block + 1 == log.blocks()) hindsight = now;
    while (count-- > 0) visit(block * Log::kBlock + count, steps[count].first, steps[count].second, hindsight);
  }
}

/// Calls visit(index, estimate) for each of the user's steps, from the last back.
template <class Log, class Visit>
void each_smoothed(const Log& log, const Visit& visit) {
  std::size_t index = log.length();
  walk_backwards(log, [&](std::size_t /*k*/, const auto& step, const auto& before, auto& smoothed) {
    const auto estimate = fused_if_fixed<Log::Step::kStates>([&] {
      auto own = step.estimate(smoothed);
      if (before.unknown.any() || !step.usual_step_back(before.belief, smoothed))
        apart([&] { smoothed.step_back(step.link(before)); });
      return own;
    });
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
