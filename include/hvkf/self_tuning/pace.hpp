#pragma once

#include "hvkf/detail/number.hpp"

namespace hvkf::detail {

/// Turns elapsed time into a number of usual intervals, so that a gap counts for more and the unit of time for nothing.
template <class T>
class Pace {
 public:
  T usual() const { return usual_; }

  /// Learns from an interval, and returns how many usual ones it was. One of no length counts as one.
  T count(T elapsed) {
    if (!(elapsed > 0)) return 1;
    if (usual_ == 0) usual_ = elapsed;
    const T steps = at_most(elapsed / usual_, T(1e9));
    usual_ += T(0.1) * (at_most(elapsed, 10 * usual_) - usual_);
    return steps;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(usual_);
  }

 private:
  T usual_ = 0;
};

}  // namespace hvkf::detail
