#pragma once

#include <type_traits>
#include <utility>

#include "hvkf/model/nonlinear.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

/// lower <= g(x) <= upper, or g(x) = lower = upper, for each of g's M entries.
template <int M, class Function, class T>
struct Constraint {
  Function g;
  VectorArg<M, T> lower;
  VectorArg<M, T> upper;
  bool is_equality = false;

  int size() const { return static_cast<int>(lower.size()); }

  Status check() const {
    if (size() == 0 || !lower.has_size(size(), 1) || !upper.has_size(size(), 1)) return Status::wrong_size;
    for (int i = 0; i < size(); ++i) {
      const bool ordered = !is_nan(lower[i]) && !is_nan(upper[i]) && lower[i] < upper[i];
      if (is_equality ? !is_finite(lower[i]) : !ordered) return Status::invalid_constraint;
    }
    return Status::ok;
  }
};

template <class Rows>
struct LinearFunction {
  Rows C;

  template <class State>
  auto operator()(const State& x) const {
    using Value = Vector<Rows::RowsAtCompileTime, typename Rows::Scalar>;
    return C.cols() == x.size() ? Value(C.lazyProduct(x)) : Value();
  }
  template <class State>
  const Rows& jacobian(const State& /*x*/) const {
    return C;
  }
};

/// A function of the state, from that or from the matrix C of C x.
template <class Given>
auto as_function(const Given& given) {
  if constexpr (requires { given.eval(); }) {
    return LinearFunction<typename Given::PlainObject>{given};
  } else {
    return given;
  }
}

}  // namespace detail

/// The constraint g(x) = value, of M entries. g is written as a sensor's function is, or is the matrix C of C x.
template <int M = 1, class T = double, class Function>
auto equality(const Function& g, const std::type_identity_t<VectorArg<M, T>>& value) {
  return detail::Constraint<M, decltype(detail::as_function(g)), T>{detail::as_function(g), value, value, true};
}

/// The constraint lower <= g(x) <= upper. A bound may be infinite.
template <int M = 1, class T = double, class Function>
auto bounds(const Function& g, const std::type_identity_t<VectorArg<M, T>>& lower,
            const std::type_identity_t<VectorArg<M, T>>& upper) {
  return detail::Constraint<M, decltype(detail::as_function(g)), T>{detail::as_function(g), lower, upper, false};
}

/// A function for those, or for a sensor: the states at these indices.
template <int... Indices>
inline constexpr auto states_at = [](const auto& x) {  // NOLINT(readability-identifier-naming): called like a function
  using State = std::remove_cvref_t<decltype(x)>;
  static_assert(((Indices >= 0 && (State::RowsAtCompileTime == Dynamic || Indices < State::RowsAtCompileTime)) && ...),
                "hvkf: states_at names an index that the state does not have");
  using Number = typename State::Scalar;
  return vector_of((Indices < x.size() ? x[Indices] : Number(detail::non_finite<float>()))...);
};

}  // namespace hvkf::inline HVKF_LAYOUT
