#pragma once

#include <type_traits>

#include "hvkf/detail/rebind.hpp"
#include "hvkf/loss/gaussian.hpp"
#include "hvkf/loss/student_t.hpp"
#include "hvkf/tracker/fixed.hpp"
#include "hvkf/tracker/tracker.hpp"
#include "hvkf/types.hpp"

namespace hvkf {

/// How a set of noise channels is treated: a loss weighs each sample, and a tracker learns each scale.
template <class LossType, class TrackerType = Fixed>
struct Policy {
  static_assert(Loss<LossType> || std::is_same_v<LossType, TrackedStudentT>,
                "hvkf: this is not a loss; a loss is a copyable struct with a const member weight(u)");
  static_assert(Tracker<TrackerType>,
                "hvkf: this is not a tracker; a tracker is a copyable struct with const members start(scale, rho), "
                "predict(state, rho) and update(state, error), whose state has a member scale");
  static_assert(
      !std::is_same_v<LossType, TrackedStudentT> || !Tracker<TrackerType> ||
          requires(TrackerType tracker) { tracker.start(1.0, 0.5).dof; },
      "hvkf: TrackedStudentT takes nu from the tracker, whose state has no member dof; use StudentT");

  /// The settings of `Size` channels: a sensor's, or the process noise's.
  template <int Size, class T, bool IsSensor>
  struct Options {
    Subset<Size> active = IsSensor;  ///< The channels under the loss and the tracker. The rest are Gaussian and fixed.
    PerChannel<T, Size> rho = T(0.97);  ///< The forgetting factor for each sample. 1 makes the channel a fixed one.
    T time_constant = 0;  ///< If positive, ρ = exp(-elapsed / time_constant), and `rho` only sets the first ν.
    T min_scale = T(1e-6);
    T max_scale = T(1e8);
    detail::Rebind<LossType, T> loss{};
    detail::Rebind<TrackerType, T> tracker{};
    PerChannel<int, Size> groups = -1;  ///< Channels with the same label, 0 or more, share one scale.
    PerChannel<int, Size> blocks = -1;  ///< Channels with the same label, 0 or more, share one weight.
  };
};

}  // namespace hvkf
