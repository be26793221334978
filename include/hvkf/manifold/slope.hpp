#pragma once

#include "hvkf/core/linearise.hpp"
#include "hvkf/manifold/space.hpp"
#include "hvkf/model/geometry.hpp"

// Derivatives of functions of a state on a manifold, with respect to its error.
namespace hvkf::detail {

/// The state's type over another kind of number, or void if it has none.
template <class State, class Number>
struct Over {
  using Type = void;
};
template <class State, class Number>
using StateOver = typename Over<State, Number>::Type;

template <class Parts, class Number>
inline constexpr bool kPartsCast = false;
template <class... Parts, class Number>
inline constexpr bool kPartsCast<std::tuple<Parts&...>, Number> = (!std::is_void_v<StateOver<Parts, Number>> && ...);

template <class T, int Size, class Number>
struct Over<Vector<Size, T>, Number> {
  using Type = Vector<Size, Number>;
};
template <class T, class Number>
struct Over<Eigen::Quaternion<T>, Number> {
  using Type = Eigen::Quaternion<Number>;
};
template <class... Parts, class Number>
requires kPartsCast<std::tuple<Parts&...>, Number>
struct Over<std::tuple<Parts...>, Number> {
  using Type = std::tuple<StateOver<Parts, Number>...>;
};
template <template <class> class State, std::floating_point T, class Number>
requires(requires(const State<T>& x) { x.template cast<Number>(); } ||
         kPartsCast<decltype(parts_of(std::declval<State<T>>())), Number>) struct Over<State<T>, Number> {
  using Type = State<Number>;
};

template <class Number, class State>
auto cast_state(const State& x) {
  if constexpr (std::is_same_v<Number, ScalarIn<State>>) {
    return x;
  } else if constexpr (requires { x.template cast<Number>(); }) {
    return StateOver<State, Number>(x.template cast<Number>());
  } else {
    StateOver<State, Number> out{};
    each_part([](auto& to, const auto& from) { to = cast_state<Number>(from); }, out, x);
    return out;
  }
}

template <Manifold State>
requires(!kIsVector<State>) struct Geometry<State> {
  using Number = ScalarIn<State>;
  static constexpr int kDimension = kDimensionOf<State>;
  using Error = ErrorOf<State>;
  template <class Other>
  using Over = StateOver<State, Other>;

  static int dimension(const State& /*x*/) { return kDimension; }
  static State plus(const State& x, const Error& error) { return hvkf::plus(x, error); }
  static Error minus(const State& y, const State& x) { return hvkf::minus(y, x); }
  template <class Other>
  static auto cast(const State& x) {
    return cast_state<Other>(x);
  }
};

/// What a model returned, as a value that refers to nothing: one number becomes a vector.
template <class Returned>
auto as_value(const Returned& returned) {
  if constexpr (requires { returned.eval(); }) {
    return Vector<Returned::SizeAtCompileTime, typename Returned::Scalar>(returned);
  } else if constexpr (Manifold<Returned>) {
    return returned;
  } else {
    return Vector<1, Returned>(returned);
  }
}

template <class State>
using DualOf = Dual<ScalarIn<State>, kDimensionOf<State>>;

/// Whether the function can be called with the state in dual numbers.
template <class Function, class State, class... Inputs>
concept Differentiable = !std::is_void_v<StateOver<State, DualOf<State>>> &&
                         TakesDuals<Function, State, StateOver<State, DualOf<State>>, Inputs...>;

/// The slope of the vector g(x ⊞ e) at e = `at`: in dual numbers if `Exact`, and otherwise by central differences.
template <bool Exact, class Function, class State>
auto slope_on_manifold(const Function& g, const State& x, const ErrorOf<State>& at = ErrorOf<State>::Zero()) {
  using T = ScalarIn<State>;
  constexpr int kDimension = kDimensionOf<State>;
  Matrix<decltype(g(x))::RowsAtCompileTime, kDimension, T> slope;
  if constexpr (Exact) {
    Vector<kDimension, DualOf<State>> error;
    for (int j = 0; j < kDimension; ++j) error[j] = DualOf<State>::along(j, at[j]);
    const auto value = g(hvkf::plus(cast_state<DualOf<State>>(x), error));
    slope.resize(value.rows(), kDimension);
    for (int i = 0; i < slope.rows(); ++i) {
      for (int j = 0; j < kDimension; ++j) slope(i, j) = DualOf<State>(value[i]).slopes[j];
    }
  } else {
    const T step = difference_step(T(0));
    for (int j = 0; j < kDimension; ++j) {
      const ErrorOf<State> offset = ErrorOf<State>::Unit(j) * step;
      const auto change = (g(hvkf::plus(x, at + offset)) - g(hvkf::plus(x, at - offset))).eval();
      slope.resize(change.rows(), kDimension);
      slope.col(j) = change / (2 * step);
    }
  }
  return slope;
}

/// y ⊟ x, where x is in plain numbers.
template <class Any, class State>
auto error_from(const Any& y, const State& x) {
  return hvkf::minus(y, cast_state<ScalarIn<Any>>(x));
}

/// Takes a slope along the errors of origin ⊞ `error` to one along the errors of `origin`: it multiplies the columns
/// from `first` on by the Jacobian of the reset, that of (origin ⊞ (error + e)) ⊟ (origin ⊞ error).
template <class Slope, class State>
void carry_to_origin(Slope& slope, const State& origin, const std::type_identity_t<ErrorOf<State>>& error,
                     int first = 0) {
  const auto multiply = [&](const auto& reset) {
    auto columns = slope.template middleCols<kDimensionOf<State>>(first);
    columns = (columns * reset).eval();
  };
  if constexpr (kIsVector<State> || requires { requires !State::kNeedsReset; }) {
    return;
  } else if constexpr (kIsRotation<State>) {
    multiply(right_jacobian(error));
  } else if constexpr (HasOwnOperations<State>) {
    if (error.isZero(0)) return;
    const State there = origin.plus(error);
    constexpr bool kExact = !std::is_void_v<StateOver<State, DualOf<State>>>;
    multiply(slope_on_manifold<kExact>([&](const auto& x) { return error_from(x, there); }, origin, error));
  } else {
    int done = 0;
    each_part(
        [&]<class Part>(const Part& part) {
          carry_to_origin(slope, part, error.template segment<kDimensionOf<Part>>(done), first + done);
          done += kDimensionOf<Part>;
        },
        origin);
  }
}

}  // namespace hvkf::detail
