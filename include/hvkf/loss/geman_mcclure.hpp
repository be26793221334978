#pragma once

#include <cmath>

#include "hvkf/loss/loss.hpp"

namespace hvkf {

/// cost = c² u / (2 (c² + u)). Bounded: a far outlier has no pull.
/// The default c is 95% efficient on Gaussian noise.
template <class T = double>
struct GemanMcClure {
  T c = T(3.787);

  bool valid() const { return detail::is_positive(c); }

  template <class U>
  U cost(U u) const {
    return c * c * u / (T(2) * (c * c + u));
  }
  template <class U>
  U weight(U u) const {
    const U root = c * c / (c * c + u);
    return root * root;
  }
};

}  // namespace hvkf
