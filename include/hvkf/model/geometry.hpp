#pragma once

#include <type_traits>

#include "hvkf/types.hpp"

namespace hvkf::detail {

/// How states are moved and compared, for the parts that serve vectors and manifolds alike. This is for vectors;
/// hvkf/manifold.hpp adds the rest.
template <class State>
struct Geometry {
  using Number = typename State::Scalar;
  static constexpr int kDimension = State::RowsAtCompileTime;
  using Error = Vector<kDimension, Number>;
  /// The state in another kind of number, or void if it has none.
  template <class Other>
  using Over = Vector<kDimension, Other>;

  static int dimension(const State& x) { return static_cast<int>(x.size()); }
  static State plus(const State& x, const Error& error) { return x + error; }
  static Error minus(const State& y, const State& x) { return y - x; }
  template <class Other>
  static Over<Other> cast(const State& x) {
    return x.template cast<Other>();
  }
};

/// What a model returned, as a value of this type. One number counts as a vector.
template <class Value, class Returned>
Value returned_as(const Returned& returned) {
  if constexpr (requires { Returned::SizeAtCompileTime; }) {
    static_assert(sizes_agree(Returned::SizeAtCompileTime, Value::SizeAtCompileTime),
                  "hvkf: the model's function returns a vector of the wrong size");
    return returned.template cast<typename Value::Scalar>();
  } else if constexpr (requires { Value::SizeAtCompileTime; }) {
    static_assert(sizes_agree(1, Value::SizeAtCompileTime),
                  "hvkf: the model's function returns one number, where a vector is needed");
    return Value::Constant(1, typename Value::Scalar(returned));
  } else {
    return returned;
  }
}

}  // namespace hvkf::detail
