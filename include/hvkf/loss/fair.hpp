#pragma once

#include <cmath>

#include "hvkf/loss/loss.hpp"

namespace hvkf {

/// cost = c² (a - log(1 + a)) with a = √u / c. Convex.
/// The default c is 95% efficient on Gaussian noise.
template <class T = double>
struct Fair {
  T c = T(1.3998);

  bool valid() const { return detail::is_positive(c); }

  template <class U>
  U cost(U u) const {
    using std::log1p;
    using std::sqrt;
    const U a = sqrt(u) / c;
    return c * c * (a - log1p(a));
  }
  template <class U>
  U weight(U u) const {
    using std::sqrt;
    return c / (c + sqrt(u));
  }
};

}  // namespace hvkf
