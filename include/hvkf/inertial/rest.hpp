#pragma once

#include "hvkf/inertial/increment.hpp"

namespace hvkf::detail {

/// Tells when a sensor has lain still for 1.5 s: its rate under 2°/s, and rate and force near their recent means.
template <class T>
class RestWatch {
 public:
  void add(T dt, const Vector<3, T>& rate, const Vector<3, T>& force, T most_bias) {
    constexpr T kRate = T(0.035);
    constexpr T kForce = T(0.5);
    const T weight = weight_over(dt, T(0.5));
    rate_ += weight * (rate - rate_);
    force_ += weight * (force - force_);
    const bool still = (rate - rate_).squaredNorm() < kRate * kRate && rate_.norm() < at_least(kRate, most_bias) &&
                       (force - force_).squaredNorm() < kForce * kForce;
    still_for_ = still ? still_for_ + dt : T(0);
  }
  void start(const Vector<3, T>& force) { *this = {}, force_ = force; }

  const Vector<3, T>& mean_rate() const { return rate_; }
  bool at_rest() const { return still_for_ > T(1.5); }

 private:
  Vector<3, T> rate_ = Vector<3, T>::Zero();
  Vector<3, T> force_ = Vector<3, T>::Zero();
  T still_for_ = 0;
};

}  // namespace hvkf::detail
