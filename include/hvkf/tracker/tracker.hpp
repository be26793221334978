#pragma once

#include <concepts>

namespace hvkf {

/// A tracker follows one channel's scale τ². It holds only settings, and maps a state of its own type to the next.
/// The state has a member `scale`, which the filter keeps between floor and ceiling, and `dof` for TrackedStudentT.
///
///   start(scale, rho)      the state before any measurement
///   predict(state, rho)    the state that this step's solver uses; rho is this step's forgetting factor
///   update(state, error)   that state after the step's realised error E, the expected squared residual
///
/// It may also have check(rho), which returns a Status before the first step.
template <class K, class T = double>
concept Tracker = std::semiregular<K> && requires(const K& tracker, T value) {
  { tracker.update(tracker.predict(tracker.start(value, value), value), value).scale } -> std::convertible_to<T>;
};

}  // namespace hvkf
