#pragma once

#include <optional>

#include "hvkf/core/prepare.hpp"
#include "hvkf/manifold/slope.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// As Prior. With x left out, the filter starts from zeros and no rotation.
template <Manifold State>
struct ManifoldPrior {
  template <int K>
  using Extended = ManifoldPrior<std::tuple<State, Vector<K, ScalarIn<State>>>>;

  std::optional<State> x{};
  MatrixArg<kDimensionOf<State>, kDimensionOf<State>, ScalarIn<State>> P{};
  Subset<kDimensionOf<State>> unknown{};
  OptionalTime<ScalarIn<State>> time{};
};

template <Manifold State>
struct ManifoldEstimate {
  State x;
  Matrix<kDimensionOf<State>, kDimensionOf<State>, ScalarIn<State>> P;  ///< Of the error e in plus(x, e).
};

namespace detail {

/// The coordinates e stand for the state origin ⊞ e: see FlatChart. Updates gather their corrections in e. The next
/// predict moves the origin to the new state, which is the injection and the reset of an error-state filter in one.
template <class StateType>
struct ManifoldChart {
  using State = StateType;
  using StateArg = State;
  using Prior = ManifoldPrior<State>;
  using Estimate = ManifoldEstimate<State>;
  using T = ScalarIn<State>;
  using Error = ErrorOf<State>;
  static constexpr int kStates = kDimensionOf<State>;
  using Column = Mat<T, kStates>;
  using Square = Matrix<kStates, kStates, T>;
  static constexpr bool kIsFlat = false;
  static constexpr Wrap<kStates, T> wrap = nullptr;  // NOLINT(readability-identifier-naming): as FlatChart's member

  /// A sensor's function, of the coordinates.
  template <class Function>
  struct Sensing {
    const Function& h;
    const State& origin;

    template <class... Arguments>
    auto operator()(const Error& e, const Arguments&... arguments) const {
      return as_value(h(hvkf::plus(origin, e), arguments...));
    }
    template <class... Arguments>
    auto jacobian(const Error& e, const Arguments&... arguments) const {
      auto slope = slope_at(hvkf::plus(origin, e), arguments...);
      carry_to_origin(slope, origin, e);
      return slope;
    }
    template <class... Arguments>
    auto slope_at(const State& x, const Arguments&... arguments) const {
      if constexpr (requires { h.jacobian(x, arguments...); }) {
        return h.jacobian(x, arguments...).eval();
      } else {
        return slope_on_manifold<Differentiable<Function, State, Arguments...>>(
            [&](const auto& at) { return as_value(h(at, arguments...)); }, x);
      }
    }
  };

  /// A process's function, from the coordinates about `origin` to those about `next`, where it takes the mean.
  template <class Function>
  struct Stepping {
    const Function& f;
    State origin;
    Error mean;
    State now;
    const State& next;

    template <class... Inputs>
    Error operator()(const Error& e, const Inputs&... inputs) const {
      return hvkf::minus<State>(e == mean ? next : f(hvkf::plus(origin, e), inputs...), next);
    }
    /// It is asked for at the mean alone.
    template <class... Inputs>
    Square jacobian(const Error& /*mean*/, const Inputs&... inputs) const {
      Square slope;
      if constexpr (requires { f.jacobian(now, inputs...); }) {
        slope = f.jacobian(now, inputs...);
      } else {
        slope = slope_on_manifold<Differentiable<Function, State, Inputs...>>(
            [&]<class At>(const At& at) { return error_from<At>(f(at, inputs...), next); }, now);
      }
      carry_to_origin(slope, origin, mean);
      return slope;
    }
  };

  State origin = neutral<State>();

  static int states_in(const Prior& /*prior*/) { return kStates; }
  static Status configure(Wrap<kStates, T> wrap_state) { return wrap_state ? Status::invalid_model : Status::ok; }

  hvkf::Prior<kStates, T> centre_on(const Prior& prior) {
    origin = tidied(prior.x.value_or(neutral<State>()));
    return in_coordinates(prior);
  }
  hvkf::Prior<kStates, T> in_coordinates(const Prior& prior) const {
    hvkf::Prior<kStates, T> flat{{}, prior.P, prior.unknown, prior.time};
    if (prior.x) flat.x = hvkf::minus(tidied(*prior.x), origin);
    return flat;
  }

  static Status check(const State& x, int /*states*/) {
    return all_finite(Column::of(hvkf::minus(tidied(x), x))) ? Status::ok : Status::non_finite;
  }
  Column move_to(const State& x, int /*states*/) {
    origin = tidied(x);
    return Column(kStates);
  }

  State state(const Column& mean) const { return hvkf::plus(origin, to_eigen(mean)); }
  Square covariance(const Column& mean, const Mat<T, kStates, kStates>& P) const {
    if constexpr (requires { requires !State::kNeedsReset; }) {
      return to_eigen(mirrored(P));
    } else {
      return to_eigen(mirrored(propagate(reset_at(mean), P, Mat<T, kStates, kStates>(kStates, kStates))));
    }
  }

  template <class Function>
  Sensing<Function> sensor_function(const Function& h) const {
    return {h, origin};
  }
  template <class Function, class... Inputs>
  Stepping<Function> step_along(const Function& f, const Column& mean, const Inputs&... inputs) {
    Stepping<Function> step{f, origin, to_eigen(mean), state(mean), origin};
    origin = tidied(f(step.now, inputs...));
    return step;
  }
  Mat<T, kStates, kStates> recentre(Column& mean) {
    auto reset = reset_at(mean);
    mean = move_to(state(mean), kStates);
    return reset;
  }

  template <class Change>
  void each_number(Change& change) {
    change_numbers<T>(origin, change);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(1);
    const auto carry = [&](T number) { return archive(number), number; };
    State carried = origin;
    change_numbers<T>(carried, carry);
    if constexpr (Archive::kReads) {
      if (archive.require(check(carried, kStates) == Status::ok)) origin = carried;
    }
  }

 private:
  /// With its quaternions of unit length.
  static State tidied(const State& x) { return hvkf::plus(x, Error::Zero()); }

  Mat<T, kStates, kStates> reset_at(const Column& mean) const {
    Square reset = Square::Identity();
    carry_to_origin(reset, origin, to_eigen(mean));
    return Mat<T, kStates, kStates>::of(reset);
  }
};

}  // namespace detail
}  // namespace hvkf::inline HVKF_LAYOUT
