#pragma once

namespace hvkf {

/// cost = u / 2. Every sample is believed, and an update takes one pass.
struct Gaussian {
  template <class U>
  U cost(U u) const {
    return u / U(2);
  }
  template <class U>
  U weight(U /*u*/) const {
    return U(1);
  }
};

}  // namespace hvkf
