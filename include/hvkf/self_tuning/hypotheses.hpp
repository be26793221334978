#pragma once

#include "hvkf/self_tuning/interval.hpp"
#include "hvkf/self_tuning/mode_chain.hpp"
#include "hvkf/self_tuning/slow_errors.hpp"

namespace hvkf::detail {

/// All that the self-tuning filter believes as of its latest update.
template <class T, int N, int Room>
struct Hypotheses {
  Mixture<T, N, Room> mixture;
  ModeChain<T> chain;
  SlowErrors<T, N, Room> slow;
  bool trusts_model = false;

  const Modes<T>& odds() const { return chain.odds(); }

  /// Moves on to `now`, each mode under its own scale of the process noise.
  void propagate(const Interval<T, N>& interval, const Modes<T>& scales, const Clock<T>& now) {
    slow.propagate(interval.A, now, mixture);
    mixture.propagate(interval.A, [&](int i, int j) { return interval.noise(scales, i, j); });
  }
};

}  // namespace hvkf::detail
