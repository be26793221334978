#pragma once

#include <cmath>
#include <type_traits>
#include <utility>

#include "hvkf/model/continuous_linear.hpp"
#include "hvkf/model/process_noise.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// How an ODE is stepped: by Runge-Kutta's fourth-order rule, in equal parts.
struct Integration {
  /// If positive, the longest part. With 0, the parts are doubled in number until the result settles.
  double max_step = 0;
  double tolerance = 1e-8;  ///< Of each state's change over the step, and of the Jacobian's.
  int max_parts = 4096;     ///< A step that needs more is refused as non_finite.
};

namespace detail {

/// A number's value for k = 0, and then its slopes.
template <class Number>
auto component(const Number& number, int k) {
  if constexpr (std::is_arithmetic_v<Number>) {
    return number;
  } else {
    return k == 0 ? number.value : number.slopes[k - 1];
  }
}

/// Whether each of two changes' entries agree to `own` of their size, or to `shared` of the largest.
template <class Error, class T>
bool agree(const Error& coarse, const Error& fine, T own, T shared) {
  using std::abs;
  constexpr int kComponents = sizeof(typename Error::Scalar) / sizeof(T);
  for (int k = 0; k < kComponents; ++k) {
    T largest = 0;
    for (int i = 0; i < fine.size(); ++i) largest = at_least(largest, abs(component(fine[i], k)));
    for (int i = 0; i < fine.size(); ++i) {
      const T miss = abs(component(fine[i], k) - component(coarse[i], k));
      if (!is_finite(miss) || miss > own * abs(component(fine[i], k)) + shared * largest) return false;
    }
  }
  return true;
}

/// The flow of dx/dt = rate(x, inputs...), as the function of a NonlinearProcess.
template <class Rate>
struct Flow {
  static constexpr bool kIsContinuous = true;
  template <class State, class... Inputs>
  static constexpr bool kNamesInputs = requires(const Rate& f, const State& x, const Inputs&... inputs) {
    f(x, {inputs}...);
  };

  Rate rate;
  Integration options;

  Status check() const {
    const bool valid = (options.max_step == 0 || is_positive(options.max_step)) && is_positive(options.tolerance) &&
                       options.max_parts > 1;
    return valid ? Status::ok : Status::invalid_solver;
  }

  template <class State, class T, class... Inputs>
  requires(std::is_same_v<typename Geometry<State>::Number, T> || !TakesPlainNumbers<Rate, State, Inputs...>) &&
      std::is_invocable_v<const Rate&, const State&, const Inputs&...> State operator()(const State& x, T dt,
                                                                                        const Inputs&... inputs) const {
    return solve(x, dt, inputs...).end;
  }

  /// A factor of Q = ∫ Φ W Φᵀ dt, with Φ the flow's Jacobian up to the step's end. Boole's rule makes it exact for the
  /// kinematic models.
  template <class Square, class State, class T, class... Inputs>
  Square noise_factor(const Square& W, State x, T dt, const Inputs&... inputs) const {
    constexpr T kWeights[] = {14, 32, 12, 32};
    const int parts = (parts_for_slopes(x, dt, inputs...) + 3) / 4 * 4;
    const T h = dt / T(parts);
    const Flow part{rate, {.max_step = static_cast<double>(dt)}};
    using Covariance = Mat<T, Square::RowsAtCompileTime, Square::RowsAtCompileTime>;
    const auto lump = Covariance::of(W) * (2 * h / 45);
    auto Q = lump * T(7);
    for (int k = 1; k <= parts; ++k) {
      const State next = part(x, h, inputs...);
      Q = propagate(Covariance::of(slope_by_state(part, next, x, h, inputs...)), Q,
                    lump * (k == parts ? T(7) : kWeights[k % 4]));
      x = next;
    }
    return noise_factor_of(Q);
  }

 private:
  template <class State>
  struct Solution {
    State end;
    typename Geometry<State>::Error change;  // the sum of the moves, which has none of the state's rounding
    int parts = 1;
  };

  /// The commutator-free method of Celledoni, Marthinsen and Owren. On vectors it is the classical rule.
  template <class State, class T, class... Inputs>
  Solution<State> in_parts(int parts, State x, T dt, const Inputs&... inputs) const {
    using Error = typename Geometry<State>::Error;
    const auto plus = Geometry<State>::plus;
    const T h = dt / T(parts);
    const auto move_at = [&](const State& at) -> Error { return returned_as<Error>(rate(at, inputs...)) * h; };
    Error change = Error::Zero(Geometry<State>::dimension(x));
    for (int k = 0; k < parts; ++k) {
      const Error k1 = move_at(x);
      if constexpr (Error::SizeAtCompileTime == kDynamic) {
        if (k1.size() != x.size()) return {k1, k1, parts};  // predict() reports wrong_size
      }
      const State second = plus(x, k1 / T(2));
      const Error k2 = move_at(second);
      const Error k3 = move_at(plus(x, k2 / T(2)));
      const Error k4 = move_at(plus(second, k3 - k1 / T(2)));
      const Error half = (k1 + (k2 + k3) * T(2) + k4) / T(12);
      const Error lead = (k1 - k4) / T(6);
      x = plus(plus(x, half + lead), half - lead);
      change += half * T(2);
    }
    return {x, change, parts};
  }

  template <class State, class T, class... Inputs>
  Solution<State> solve(const State& x, T dt, const Inputs&... inputs) const {
    constexpr T kRounding = 64 * kEpsilon<T>;
    constexpr T kGain = 15;        // The finer result's error is a fifteenth of its distance from the coarser.
    constexpr T kRough = T(1e-2);  // What a rate with jumps, such as friction, settles to
    const double wanted = options.max_step > 0 ? std::ceil(static_cast<double>(dt) / options.max_step) : 1.0;
    auto fine = in_parts(static_cast<int>(clamped<double>(wanted, 1, options.max_parts)), x, dt, inputs...);
    bool settled = options.max_step > 0 && wanted <= options.max_parts;
    while (options.max_step == 0 && !settled && fine.parts <= options.max_parts / 2) {
      const auto coarse = std::exchange(fine, in_parts(2 * fine.parts, x, dt, inputs...));
      settled = agree(coarse.change, fine.change, kGain * static_cast<T>(options.tolerance),
                      fine.parts > options.max_parts / 2 ? kRough : kRounding);
    }
    if (!settled) fine.end = Geometry<State>::plus(x, fine.change * non_finite<T>());
    return fine;
  }

  /// A state at rest settles at once, so its Jacobian is asked too.
  template <class State, class T, class... Inputs>
  int parts_for_slopes(const State& x, T dt, const Inputs&... inputs) const {
    const int n = Geometry<State>::dimension(x);
    if constexpr (TakesDualState<Flow, State, T, Inputs...>) {
      using Number = DualFor<T, 1>;
      auto error = Vector<Geometry<State>::kDimension, Number>::Zero(n).eval();
      for (int i = 0; i < n; ++i) error[i].slopes[0] = 1 / std::sqrt(T(i + 2));
      return solve(Geometry<DualState<State, 1>>::plus(Geometry<State>::template cast<Number>(x), error), dt, inputs...)
          .parts;
    } else {
      return solve(Geometry<State>::plus(x, Geometry<State>::Error::Constant(n, difference_step(T(0)))), dt, inputs...)
          .parts;
    }
  }
};

}  // namespace detail

/// dx/dt = rate(x, inputs...), stepped over any dt, under noise from input_density(), input_sd() and walk().
/// On a manifold, the rate is that of the error e in plus(x, e).
template <int N, class Rate, detail::NoisePart Noise, class Linearisation = Extended>
auto continuous_process(Rate rate, const Noise& noise, const Integration& integration = {},
                        Linearisation linearisation = {}) {
  return nonlinear_process<N>(detail::Flow<Rate>{std::move(rate), integration}, noise, linearisation);
}

}  // namespace hvkf::inline HVKF_LAYOUT
