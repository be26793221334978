#pragma once

#include <cmath>

#include "hvkf/status.hpp"
#include "hvkf/tracker/ewma.hpp"
#include "hvkf/tracker/scale_fit.hpp"

namespace hvkf {
namespace detail {

/// Where in a filter's window a channel's sample is kept.
struct WindowPlace {
  long long step = -1;
  int row = 0;

  template <class Archive>
  void transfer(Archive& archive) {
    archive(step, row);
    archive.require(row >= 0);
  }
};

}  // namespace detail

/// The SWHVKF's tracker. It runs Ewma forward; after each update the scales of the last `length` steps are refitted,
/// and the filter reruns those steps as a plain Kalman filter. A filter with it keeps room for `Capacity` steps of
/// `Rows` measured values each; either may be Dynamic. The filter's own `length` sets how far back it reruns.
template <int Capacity = 16, int Rows = 8, class T = double>
struct SlidingWindow {
  int length = 5;
  Penalty penalty = Penalty::two_pass;
  T strength = 0;  ///< The penalty's λ. 0 takes it from ρ and the mean error in the window.

  Status check(T /*rho*/) const {
    const bool fits = length > 0 && (Capacity == detail::kDynamic || length <= Capacity);
    return fits && (strength == 0 || detail::is_positive(strength)) ? Status::ok : Status::invalid_window;
  }

  template <class U>
  struct State : Ewma::State<U> {
    detail::WindowPlace latest;

    template <class Archive>
    void transfer(Archive& archive) {
      archive(this->scale, this->dof, latest);
    }
  };

  template <class U>
  State<U> start(U scale, U rho) const {
    return {Ewma{}.start(scale, rho), {}};
  }
  template <class U>
  State<U> predict(const State<U>& state, U rho) const {
    return {Ewma{}.predict(state, rho), state.latest};
  }
  template <class U>
  State<U> update(const State<U>& state, U error) const {
    return {Ewma{}.update(state, error), state.latest};
  }
};

namespace detail {

/// Turns a window's values into scales, in place. They are the forward scales for two_pass, and the errors otherwise.
template <int Room, int Capacity, int Rows, class T>
void fit_window(const SlidingWindow<Capacity, Rows, T>& window, T* values, int count, T rho) {
  T mean = 0;
  for (int k = 0; k < count; ++k) mean += values[k] / T(count);
  const auto strength = [&](T fallback) { return window.strength > 0 ? window.strength : fallback; };
  // E has a standard deviation of about √2 τ², and these defaults keep that noise from being taken for a step.
  switch (window.penalty) {
    case Penalty::two_pass:
      return backward_pass(values, count, rho);
    case Penalty::l2:
      return solve_l2<Room>(values, count, strength(l2_strength(rho)));
    case Penalty::l1:
      return solve_l1<Room>(values, count, strength(2 * mean / std::sqrt(1 - rho)));
    case Penalty::l0:
      return solve_l0<Room>(values, count, strength(30 * mean * mean));
  }
}

}  // namespace detail
}  // namespace hvkf
