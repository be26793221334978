#pragma once

#include <cmath>

#include "hvkf/loss/loss.hpp"

namespace hvkf {

/// cost = c² (1 - exp(-u / (2 c²))), the correntropy loss. Bounded, and its weight underflows to zero.
/// The default c is 95% efficient on Gaussian noise.
template <class T = double>
struct Welsch {
  T c = T(2.1105);

  bool valid() const { return detail::is_positive(c); }

  template <class U>
  U cost(U u) const {
    using std::expm1;
    return -c * c * expm1(-u / (2 * c * c));
  }
  template <class U>
  U weight(U u) const {
    using std::exp;
    return exp(-u / (2 * c * c));
  }
};

}  // namespace hvkf
