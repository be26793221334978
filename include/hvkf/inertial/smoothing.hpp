#pragma once

#include <vector>

#include "hvkf/detail/deque.hpp"
#include "hvkf/inertial/navigation.hpp"
#include "hvkf/smoother/smoother.hpp"

// The inertial filters with a memory, on the heap. Only their steps are smoothed. Each sample keeps its increment from
// the latest step, so that it costs little, and is moved on from that step's smoothed state.
namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

template <class T>
struct KeptSample {
  long step;  // -1 for a sample that belongs to none
  Increment<T> moved;
};

/// Calls visit(index, step's estimate, increment) for each sample that has a step, from the last back.
template <class Core, class T, class Visit>
void each_smoothed_sample(const Core& core, const std::deque<KeptSample<T>>& samples, const Visit& visit) {
  std::size_t left = samples.size();
  core.smooth_each([&](std::size_t step, const auto& estimate) {
    for (; left > 0 && (samples[left - 1].step < 0 || samples[left - 1].step == static_cast<long>(step)); --left) {
      if (samples[left - 1].step >= 0) visit(left - 1, estimate, samples[left - 1].moved);
    }
  });
}

}  // namespace detail

/// An AttitudeFilter that remembers its run.
template <class T = double>
class AttitudeSmoother : public AttitudeFilter<T, Smoother<detail::AttitudeCore<T>>> {
  using Base = AttitudeFilter<T, Smoother<detail::AttitudeCore<T>>>;

 public:
  explicit AttitudeSmoother(const AttitudeOptions<T>& options = {}) : Base(options) {}

  [[nodiscard]] Result add_imu(std::type_identity_t<T> dt, const VectorArg<3, T>& gyro, const VectorArg<3, T>& accel,
                               const VectorArg<3, T>& field = {}) {
    const Result result = Base::add_imu(dt, gyro, accel, field);
    if (result.ok()) samples_.push_back({this->steps() - 1, this->moved()});
    return result;
  }

  /// One estimate for each accepted sample, given the whole run.
  std::vector<AttitudeEstimate<T>> smooth() const {
    std::vector<AttitudeEstimate<T>> out(samples_.size());
    detail::each_smoothed_sample(this->core(), samples_, [&](std::size_t k, const auto& step, const auto& moved) {
      out[k] = detail::attitude_estimate(step.x, step.P, moved, this->knows_north());
    });
    return out;
  }

 private:
  std::deque<detail::KeptSample<T>> samples_;
};

/// A NavigationFilter that remembers its run.
template <class T = double>
class NavigationSmoother : public NavigationFilter<T, Smoother<detail::NavigationCore<T>>> {
  using Base = NavigationFilter<T, Smoother<detail::NavigationCore<T>>>;

 public:
  explicit NavigationSmoother(const NavigationOptions<T>& options = {}) : Base(options) {}

  [[nodiscard]] Result add_imu(std::type_identity_t<T> dt, const VectorArg<3, T>& gyro, const VectorArg<3, T>& accel) {
    if (const Result result = Base::add_imu(dt, gyro, accel); !result.ok()) return result;
    samples_.push_back({this->aligned() ? this->steps() - 1 : -1, this->moved()});
    if (!this->aligned()) unaligned_.push_back({this->estimate(), dt, this->faults().restarts});
    return Status::ok;
  }

  /// One estimate for each accepted IMU sample, given the whole run. Samples from before the heading was found get
  /// that heading, carried back by the gyro; their position and velocity stay the filter's.
  std::vector<NavigationEstimate<T>> smooth() const {
    std::vector<NavigationEstimate<T>> out(samples_.size());
    detail::each_smoothed_sample(this->core(), samples_, [&](std::size_t k, const auto& step, const auto& moved) {
      out[k] = detail::navigation_estimate(step.x, step.P, moved, this->options());
    });
    auto early = unaligned_.rbegin();
    for (std::size_t end = out.size(); end > 0; --end) {
      if (samples_[end - 1].step < 0) end -= carry_back(early, out, end) - 1;
    }
    return out;
  }

 private:
  struct Unaligned {
    NavigationEstimate<T> estimate;
    T dt;
    long restarts;
  };

  /// Fills in the stretch of unaligned samples that ends before `end`, and returns its length.
  template <class Iterator>
  std::size_t carry_back(Iterator& early, std::vector<NavigationEstimate<T>>& out, std::size_t end) const {
    const bool found = end < out.size() && out[end].aligned;
    const long restarts = early->restarts;
    const Eigen::Quaternion<T> between =
        found ? out[end].x.attitude * early->estimate.x.attitude.conjugate() : Eigen::Quaternion<T>::Identity();
    const auto turn = detail::turn_about_up(2 * std::atan2(between.z(), between.w()));
    T drift = 0;
    std::size_t k = end;
    for (; k > 0 && samples_[k - 1].step < 0 && early->restarts == restarts; ++early) {
      NavigationEstimate<T>& estimate = out[--k] = early->estimate;
      if (!found) continue;
      drift += early->dt * estimate.gyro_bias_sd.maxCoeff();
      estimate.x.attitude = turn * estimate.x.attitude;
      estimate.x.accel_bias = out[end].x.accel_bias;
      estimate.accel_bias_sd = out[end].accel_bias_sd;
      estimate.attitude_covariance(2, 2) = out[end].attitude_covariance(2, 2) + drift * drift;
      estimate.aligned = true;
    }
    return end - k;
  }

  std::deque<detail::KeptSample<T>> samples_;
  std::deque<Unaligned> unaligned_;
};

}  // namespace hvkf::inline HVKF_LAYOUT
