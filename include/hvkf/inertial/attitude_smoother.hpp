#pragma once

#include <vector>

#include "hvkf/inertial/attitude.hpp"
#include "hvkf/inertial/history.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// An AttitudeFilter that remembers its run, on the heap.
template <class T = double>
class AttitudeSmoother
    : public AttitudeFilter<T, detail::History<detail::AttitudeState<T>, detail::AttitudeMotion<T>>> {
 public:
  explicit AttitudeSmoother(const AttitudeOptions<T>& options = {}) : AttitudeSmoother::AttitudeFilter(options) {}

  /// One estimate for each accepted sample, given the whole run.
  std::vector<AttitudeEstimate<T>> smooth() const {
    std::vector<AttitudeEstimate<T>> out(this->history().samples());
    this->history().smooth(
        this->belief(), [&](auto& belief, const auto& motion) { return motion.advance(belief.x, this->options()); },
        [](auto& /*belief*/) {},
        [&](std::size_t k, const auto& at) {
          out[k] = detail::attitude_estimate(at.belief, at.moved, at.motion ? at.motion->activity.unexplained() : T(0));
        });
    return out;
  }
};

}  // namespace hvkf::inline HVKF_LAYOUT
