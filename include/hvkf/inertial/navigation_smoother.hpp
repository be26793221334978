#pragma once

#include <memory>
#include <vector>

#include "hvkf/inertial/history.hpp"
#include "hvkf/inertial/navigation.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

/// A step, with what the aiding errors' sizes were then.
template <class T>
struct KeptMotion : InsMotion<T> {
  static constexpr std::size_t kFirst = NavigationState<T>::kDimension;
  std::array<T, InsState<T>::kDimension - kFirst> sds;

  KeptMotion(const InsMotion<T>& step, const AidingErrors<T>& errors) : InsMotion<T>(step) {
    for (std::size_t k = 0; k < sds.size(); ++k) sds[k] = errors[kFirst + k].sd;
  }

  auto advance(InsBelief<T>& belief, const NavigationOptions<T>& options, AidingErrors<T> errors) const {
    for (std::size_t k = 0; k < sds.size(); ++k) errors[kFirst + k].sd = sds[k];
    return InsMotion<T>::advance(belief.x, options, errors, belief.size);
  }
};

}  // namespace detail

/// A NavigationFilter that remembers its run, on the heap.
template <class T = double>
class NavigationSmoother : public NavigationFilter<T, detail::History<detail::InsState<T>, detail::KeptMotion<T>>> {
  using Base = typename NavigationSmoother::NavigationFilter;

 public:
  explicit NavigationSmoother(const NavigationOptions<T>& options = {}) : Base(options) {}

  [[nodiscard]] Result add_imu(std::type_identity_t<T> dt, const VectorArg<3, T>& gyro, const VectorArg<3, T>& accel,
                               const VectorArg<3, T>& field = {}) {
    if (const Result result = Base::add_imu(dt, gyro, accel, field); !result.ok()) return result;
    notes_.resize(this->history().samples() - 1);
    const bool placed = this->ins().placed(0) && this->ins().placed(1);
    notes_.push_back({placed, this->aligned() ? nullptr
                                              : std::make_shared<Unaligned>(Unaligned{this->estimate(), gyro * dt, dt,
                                                                                      this->faults().restarts})});
    return Status::ok;
  }

  /// One estimate for each accepted IMU sample, given the whole run. Samples from before the heading was found get that
  /// heading, carried back by the gyro; their position and velocity stay the filter's.
  std::vector<NavigationEstimate<T>> smooth() const {
    std::vector<NavigationEstimate<T>> out(this->history().samples());
    const auto& errors = this->ins().errors();
    this->history().smooth(
        this->ins().merged(),
        [&](auto& belief, const auto& motion) { return motion.advance(belief, this->options(), errors); },
        [&](auto& belief) { allow_for_no_error(belief, errors); },
        [&](std::size_t k, const auto& at) {
          const int clock = this->clock_slot() < at.belief.size ? this->clock_slot() : -1;
          out[k] = notes_[k].unaligned ? notes_[k].unaligned->estimate
                                       : detail::navigation_estimate(at.belief, at.moved, this->options(), clock);
          out[k].placed = notes_[k].placed && out[k].levelled;
        });
    carry_heading_back(out);
    return out;
  }

 private:
  struct Unaligned {
    NavigationEstimate<T> estimate;
    Vector<3, T> angles;  // as the gyro read them
    T dt;
    long restarts;
  };
  struct Note {
    bool placed = false;
    std::shared_ptr<const Unaligned> unaligned;
  };

  void carry_heading_back(std::vector<NavigationEstimate<T>>& out) const {
    for (std::size_t k = out.size(); k > 1; --k) {
      const NavigationEstimate<T>& later = out[k - 1];
      NavigationEstimate<T>& estimate = out[k - 2];
      if (estimate.aligned || !estimate.levelled || !later.aligned) continue;
      const Unaligned& step = *notes_[notes_[k - 1].unaligned ? k - 1 : k - 2].unaligned;
      if (step.restarts != notes_[k - 2].unaligned->restarts) continue;
      const Vector<3, T> angles = detail::is_finite(step.angles.sum())
                                      ? Vector<3, T>(step.angles - later.x.gyro_bias * step.dt)
                                      : Vector<3, T>::Zero();
      const Eigen::Quaternion<T> between = turned(later.x.attitude, -angles) * estimate.x.attitude.conjugate();
      estimate.x.attitude = detail::turn_about_up(2 * std::atan2(between.z(), between.w())) * estimate.x.attitude;
      estimate.x.gyro_bias = later.x.gyro_bias;
      estimate.x.accel_bias = later.x.accel_bias;
      estimate.gyro_bias_sd = later.gyro_bias_sd;
      estimate.accel_bias_sd = later.accel_bias_sd;
      estimate.attitude_covariance.row(2).setZero();
      estimate.attitude_covariance.col(2) << 0, 0,
          detail::squared(std::sqrt(later.attitude_covariance(2, 2)) + step.dt * later.gyro_bias_sd.maxCoeff());
      estimate.aligned = true;
    }
  }

  std::deque<Note> notes_;
};

}  // namespace hvkf::inline HVKF_LAYOUT
