#pragma once

#include "hvkf/inertial/constants.hpp"
#include "hvkf/inertial/increment.hpp"

namespace hvkf::detail {

/// Judges the magnetic field by its horizontal and vertical parts, which do not depend on the heading. The reference is
/// the first field. Another takes its place once it has held for 20 s of turning, or a minute without.
template <class T>
class FieldWatch {
  using Parts = Vector<2, T>;

 public:
  /// Takes the field in the world's axes. Returns true if a new one has just been accepted while turning.
  bool add(T dt, const Vector<3, T>& field, bool turning) {
    constexpr T kSame = T(0.15 * 0.15);
    constexpr T kFirstSeconds = 5;
    const Parts parts(field.template head<2>().norm(), field.z());
    if (age_ == 0) reference_ = candidate_ = parts;
    const T change = distance(parts, reference_);
    change_ = at_least(change, change_ * (1 - weight_over(dt, T(kAttitudeTuning.field_memory))));
    if (age_ < kFirstSeconds) reference_ += weight_over(dt, age_) * (parts - reference_);
    age_ += age_ < kFirstSeconds ? dt : T(0);

    if (distance(parts, candidate_) > kSame) {
      candidate_ = parts;
      held_ = turned_ = 0;
    }
    candidate_ += weight_over(dt, at_most(held_, kFirstSeconds)) * (parts - candidate_);
    held_ += dt;
    turned_ += turning ? dt : T(0);
    if (held_ + 2 * turned_ < 60) return false;
    const bool is_new = distance(candidate_, reference_) > kSame && turned_ > kFirstSeconds;
    reference_ = candidate_;
    held_ = turned_ = 0;
    return is_new;
  }

  bool seen() const { return age_ > 0; }
  bool disturbed() const { return change_ > T(0.3 * 0.3); }
  /// Of the heading that the field gives.
  T density_squared() const {
    const T added = T(kAttitudeTuning.field_per_change) * at_most(change_, T(1e3));
    return T(kAttitudeTuning.field_density * kAttitudeTuning.field_density) + added * added;
  }

 private:
  /// Squared, and relative to the horizontal part, which alone gives a heading.
  static T distance(const Parts& parts, const Parts& from) {
    return (parts - from).squaredNorm() / (from.x() * from.x() + T(1e-4) * from.y() * from.y());
  }

  Parts reference_ = Parts::Zero();
  Parts candidate_ = Parts::Zero();
  T age_ = 0;
  T change_ = 0;
  T held_ = 0;
  T turned_ = 0;
};

}  // namespace hvkf::detail
