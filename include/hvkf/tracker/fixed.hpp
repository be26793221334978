#pragma once

namespace hvkf {

/// The scale stays as it was set.
struct Fixed {
  template <class U>
  struct State {
    U scale;
  };

  template <class U>
  State<U> start(U scale, U /*rho*/) const {
    return {scale};
  }
  template <class U>
  State<U> predict(const State<U>& state, U /*rho*/) const {
    return state;
  }
  template <class U>
  State<U> update(const State<U>& state, U /*error*/) const {
    return state;
  }
};

}  // namespace hvkf
