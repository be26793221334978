#pragma once

#include <limits>
#include <type_traits>

#include "hvkf/detail/build.hpp"

namespace hvkf::detail {

/// A time held as the sum of two scalars, so that a float filter resolves short steps late in a long run.
template <class T>
struct Clock {
  T coarse = 0;
  T fine = 0;

  template <class Time>
  static Clock at(Time time) {
    const auto rounded = static_cast<T>(time);
    if constexpr (std::is_floating_point_v<Time>) {
      using Wide = std::common_type_t<Time, T>;
      return {rounded, static_cast<T>(static_cast<Wide>(time) - static_cast<Wide>(rounded))};
    } else {
      return {rounded, static_cast<T>(static_cast<long long>(time) - static_cast<long long>(rounded))};
    }
  }

  static Clock earliest() { return {std::numeric_limits<T>::lowest(), 0}; }

  /// Kahan's compensated sum.
  Clock after(T step) const {
    const T added = step + fine;
    const T sum = coarse + added;
    return {sum, added - (sum - coarse)};
  }

  T since(const Clock& earlier) const { return (coarse - earlier.coarse) + (fine - earlier.fine); }
};

}  // namespace hvkf::detail
