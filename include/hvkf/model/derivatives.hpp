#pragma once

#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>

#include "hvkf/core/linearise.hpp"
#include "hvkf/model/geometry.hpp"

// The derivatives of a user's function, by the state and by the inputs, for models that are built on other models.
// They are exact where the function takes dual numbers, and central differences otherwise.
namespace hvkf::detail {

/// The slope of the vector g(e) at e = 0. step(j) is that of the difference along entry j.
template <bool Exact, int Rows, int Cols, class T, class Function, class Step>
Matrix<Rows, Cols, T> slope_at_zero(const Function& g, int rows, int cols, const Step& step) {
  Matrix<Rows, Cols, T> slope(Matrix<Rows, Cols, T>::Zero(rows, cols));
  if constexpr (Exact) {
    const auto fit = tangent<Rows>(g, Mat<T, Cols>(cols), rows);
    for (int j = 0; j < cols; ++j) {
      for (int i = 0; i < rows; ++i) slope(i, j) = fit.slope(j, i);
    }
  } else {
    for (int j = 0; j < cols; ++j) {
      const Vector<Cols, T> offset = Vector<Cols, T>::Unit(cols, j) * step(j);
      if (step(j) > 0) slope.col(j) = (g(offset) - g(Vector<Cols, T>(-offset))) / (2 * step(j));
    }
  }
  return slope;
}

template <class State, int Directions = Geometry<State>::kDimension>
using DualState = typename Geometry<State>::template Over<DualFor<typename Geometry<State>::Number, Directions>>;

template <class Function, class State, class... Inputs>
concept TakesDualState = !std::is_void_v<DualState<State>> && TakesDuals<Function, State, DualState<State>, Inputs...>;

/// What a model returned in numbers of any kind, less `value`.
template <class Number, class Value, class Returned>
auto change_from(const Value& value, const Returned& returned) {
  const auto from = Geometry<Value>::template cast<Number>(value);
  using Over = std::remove_const_t<decltype(from)>;
  return Geometry<Over>::minus(returned_as<Over>(returned), from);
}

/// The Jacobian of f(x, inputs...), which is `value`, by the error of x.
template <class Function, class Value, class State, class... Inputs>
auto slope_by_state(const Function& f, const Value& value, const State& x, const Inputs&... inputs) {
  using T = typename Geometry<State>::Number;
  constexpr int kRows = Geometry<Value>::kDimension;
  constexpr int kCols = Geometry<State>::kDimension;
  if constexpr (requires { f.jacobian(x, inputs...); }) {
    return MatrixArg<kRows, kCols, T>(f.jacobian(x, inputs...)).derived();
  } else {
    const auto change = [&]<class Error>(const Error& e) {
      const auto from = Geometry<State>::template cast<typename Error::Scalar>(x);
      const auto at = Geometry<std::remove_const_t<decltype(from)>>::plus(from, e);
      return change_from<typename Error::Scalar>(value, f(at, inputs...));
    };
    return slope_at_zero<TakesDualState<Function, State, Inputs...>, kRows, kCols, T>(
        change, Geometry<Value>::dimension(value), Geometry<State>::dimension(x), [&](int j) {
          if constexpr (requires { x[j]; }) return difference_step<T>(x[j]);
          return difference_step(T(0));
        });
  }
}

/// How many entries an input has: a number 1, a vector of fixed size its length, and anything else none.
template <class Input>
inline constexpr int kEntriesOf = std::is_arithmetic_v<Input> && !std::is_same_v<Input, bool> ? 1 : 0;
template <class Input>
requires(Input::ColsAtCompileTime == 1 &&
         Input::RowsAtCompileTime > 0) inline constexpr int kEntriesOf<Input> = Input::RowsAtCompileTime;

/// An input whose entries are numbered from `First`, with each replaced by change(number, entry). It stays as it is
/// unless it begins below `Count`.
template <int First, int Count, class Number, class Input, class Change>
decltype(auto) changed_input(const Input& input, const Change& change) {
  if constexpr (First >= Count || kEntriesOf<Input> == 0) {
    return input;
  } else if constexpr (std::is_arithmetic_v<Input>) {
    return change(First, static_cast<Number>(input));
  } else {
    Vector<kEntriesOf<Input>, Number> out;
    for (int i = 0; i < kEntriesOf<Input>; ++i) out[i] = change(First + i, static_cast<Number>(input(i)));
    return out;
  }
}

template <class... Inputs>
constexpr int entries_before(std::size_t place) {
  int sum = 0;
  std::size_t k = 0;
  ((sum += k++ < place ? kEntriesOf<Inputs> : 0), ...);
  return sum;
}

/// The tuple of the inputs, with the first `Count` entries changed as above.
template <int Count, class Number, class Change, class... Inputs>
auto changed_inputs(const Change& change, const Inputs&... inputs) {
  static_assert(Count <= (0 + ... + kEntriesOf<Inputs>),
                "hvkf: the model has a noise or an error for more inputs than predict() was given; each number counts "
                "as one input, and so does each entry of a vector of fixed size");
  return [&]<std::size_t... I>(std::index_sequence<I...> /*places*/) {
    return std::tuple<decltype(changed_input<entries_before<Inputs...>(I), Count, Number>(inputs, change))...>(
        changed_input<entries_before<Inputs...>(I), Count, Number>(inputs, change)...);
  }
  (std::index_sequence_for<Inputs...>{});
}

/// Whether a process names the types of its inputs: see TakesPlainNumbers. A wrapper answers for what it wraps.
template <class Function, class State, class T, class... Inputs>
concept NamesInputs = requires(const Function& f, const State& x, T dt, const Inputs&... inputs) {
  f(x, dt, {inputs}...);
}
|| requires { requires Function::template kNamesInputs<State, Inputs...>; };

template <class Function, class State, class T, class Tuple>
inline constexpr bool kTakesTuple = false;
template <class Function, class State, class T, class... Inputs>
inline constexpr bool kTakesTuple<Function, State, T, std::tuple<Inputs...>> =
    std::is_invocable_v<const Function&, const State&, T, const Inputs&...>;

template <int Count, class Function, class State, class T, class... Inputs>
concept TakesDualInputs =
    TakesDualState<Function, State, T, Inputs...> && !NamesInputs<Function, State, T, Inputs...> &&
    kTakesTuple<Function, DualState<State, Count>, T,
                decltype(changed_inputs<Count, DualFor<T, Count>>(
                    std::declval<DualFor<T, Count>(int, const DualFor<T, Count>&)>(), std::declval<Inputs>()...))>;

/// The Jacobian of the process f(x, dt, inputs...) by the first `Count` entries of its inputs. A difference spans
/// ±reach(j), which should be as far as that entry is uncertain: a shorter one would drown in the state's rounding.
template <int Count, class Function, class Reach, class State, class T, class... Inputs>
auto slope_by_inputs(const Function& f, const Reach& reach, const State& x, T dt, const Inputs&... inputs) {
  const auto next = returned_as<State>(f(x, dt, inputs...));
  const auto change = [&]<class Error>(const Error& e) {
    using Number = typename Error::Scalar;
    const auto at = Geometry<State>::template cast<Number>(x);
    const auto moved = [&](int j, const Number& entry) -> Number { return j < Count ? entry + e[j] : entry; };
    return std::apply([&](const auto&... each) { return change_from<Number>(next, f(at, dt, each...)); },
                      changed_inputs<Count, Number>(moved, inputs...));
  };
  return slope_at_zero<TakesDualInputs<Count, Function, State, T, Inputs...>, Geometry<State>::kDimension, Count, T>(
      change, Geometry<State>::dimension(next), Count, reach);
}

}  // namespace hvkf::detail
