#pragma once

#include <cstdlib>

#include "hvkf/detail/number.hpp"
#include "hvkf/self_tuning/constants.hpp"

namespace hvkf::detail {

/// Exact repeats of a channel's value: whole counts, a sample that is passed in again, or a sensor that has stuck.
template <class T>
struct Repeats {
  T value = 0;
  T step = 0;            // from the value before
  int count = -1;        // so far, or -1 if the next value is new whatever it is
  int before = 0;        // of the value before
  int held = 0;          // how many are only the sample passed in again, as the last two runs were equally long
  bool is_ramp = false;  // and so were the steps: whole counts of a steady motion, which their repeats confirm

  void note(T y) {
    if (count >= 0 && y == value) {
      count = at_most(count, 1 << 30) + 1;
      return;
    }
    held = count > 0 && std::abs(count - before) <= count / int(kTuning.short_memory) ? count : 0;
    before = at_least(count, 0);
    count = 0;
    const T size = std::abs(y - value);
    is_ramp = held > 0 && std::abs(size - step) < T(kTuning.negligible) * size;
    step = size;
    value = y;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(value, step, count, before, held, is_ramp);
  }
};

}  // namespace hvkf::detail
