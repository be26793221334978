#pragma once

#include <cmath>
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
    const auto rounded = as_computed(static_cast<T>(time));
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
    const T sum = as_computed(coarse + as_computed(added));
    return {sum, added - as_computed(sum - coarse)};
  }

  T since(const Clock& earlier) const {
    return as_computed(coarse - earlier.coarse) + as_computed(fine - earlier.fine);
  }

  template <class Time>
  Time value() const {
    return static_cast<Time>(coarse) + static_cast<Time>(fine);
  }

  /// Whether `time` is this clock's, but for rounding: as value() gave it, or earlier by the last digit.
  template <class Time>
  bool reads(Time time) const {
    const Clock other = at(time);
    const T ahead = other.since(*this);
    if (other.fine == 0 && other.coarse == value<T>() && (ahead < 0 || std::is_same_v<Time, T>)) return true;
    return ahead <= 0 && -ahead <= static_cast<T>(std::numeric_limits<Time>::epsilon()) * std::abs(coarse);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(coarse, fine);
  }
};

}  // namespace hvkf::detail
