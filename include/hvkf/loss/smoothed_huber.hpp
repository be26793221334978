#pragma once

#include <cmath>

#include "hvkf/loss/loss.hpp"

namespace hvkf {

/// cost = c² (√(1 + u / c²) - 1). Convex: an outlier's pull is bounded, and there is one minimum.
/// The default c is 95% efficient on Gaussian noise.
template <class T = double>
struct SmoothedHuber {
  T c = T(1.287);

  bool valid() const { return detail::is_positive(c); }

  template <class U>
  U cost(U u) const {
    using std::sqrt;
    return u / (sqrt(T(1) + u / (c * c)) + T(1));
  }
  template <class U>
  U weight(U u) const {
    using std::sqrt;
    return T(1) / sqrt(T(1) + u / (c * c));
  }
};

}  // namespace hvkf
