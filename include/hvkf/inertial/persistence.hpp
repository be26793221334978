#pragma once

#include "hvkf/detail/number.hpp"

namespace hvkf::detail {

/// Tells when something has been so for a time. A sample counts for a second at most, and an exception undoes three.
template <class T>
class Persistence {
 public:
  /// Once it has said yes, it starts again.
  bool lasts(bool holds, T elapsed, T needed) {
    time_ = at_least(time_ + at_most(elapsed, T(1)) * (holds ? 1 : -3), T(0));
    if (time_ < needed) return false;
    time_ = 0;
    return true;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(time_);
  }

 private:
  T time_ = 0;
};

}  // namespace hvkf::detail
