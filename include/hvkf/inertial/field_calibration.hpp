#pragma once

#include "hvkf/inertial/increment.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// A magnetometer reads soft_iron · field + hard_iron, in its own axes and unit.
template <class T = double>
struct FieldCalibration {
  Vector<3, T> hard_iron = Vector<3, T>::Zero();
  Matrix<3, 3, T> soft_iron = Matrix<3, 3, T>::Identity();

  bool valid() const { return detail::is_finite(hard_iron.sum()) && detail::is_positive(soft_iron.determinant()); }
};

namespace detail {

/// What is left after the given calibration: a reading is (I + S) u + b, where u is the true field in the sensor's
/// axes. S is symmetric, and has no trace, as the field's size is not known.
template <class T>
struct IronState {
  using Scalar = T;
  static constexpr int kDimension = 11;
  static constexpr int kHard = 3;  // after u
  static constexpr int kSoft = 6;

  Vector<kDimension, T> values = Vector<kDimension, T>::Zero();

  IronState plus(const Vector<kDimension, T>& e) const { return {values + e}; }
  Vector<kDimension, T> minus(const IronState& x) const { return values - x.values; }

  Vector<3, T> field() const { return values.template head<3>(); }
  Vector<3, T> hard() const { return values.template segment<3>(kHard); }
  Matrix<3, 3, T> soft() const {
    const auto s = values.template tail<5>();
    return Matrix<3, 3, T>{{1 + s[0], s[2], s[3]}, {s[2], 1 + s[1], s[4]}, {s[3], s[4], 1 - s[0] - s[1]}};
  }
  /// Of the reading.
  Matrix<3, kDimension, T> slope() const {
    const Vector<3, T> u = field();
    Matrix<3, kDimension, T> C;
    C << soft(), Matrix<3, 3, T>::Identity(),
        Matrix<3, 5, T>{{u.x(), 0, u.y(), u.z(), 0}, {0, u.y(), u.x(), 0, u.z()}, {-u.z(), -u.z(), 0, u.x(), u.y()}};
    return C;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(values);
  }
};

/// Learns hard and soft iron by a Kalman filter of its own: the true field turns as the gyro says, and the iron's does
/// not. It needs no attitude, so a wrong heading cannot mislead it. What it has learned is put to use only where that
/// differs beyond chance from what is in use.
template <class T>
class IronLearner {
  using Vector3 = Vector<3, T>;
  using State = IronState<T>;

 public:
  explicit IronLearner(const FieldCalibration<T>& given) : given_(given) { adopt(); }

  const FieldCalibration<T>& calibration() const { return in_use_; }
  Vector3 corrected(const Vector3& reading) const { return inverse_.lazyProduct(reading - in_use_.hard_iron); }

  /// The sensor has turned this far, with an error of that variance.
  void turn(const Eigen::Quaternion<T>& by, T dt, T variance) {
    turned_ = unit(turned_ * by);
    turn_variance_ = at_most(turn_variance_ + variance + squared(kDrift) * dt, T(1));
  }

  /// Takes a reading at the end of those turns, at this rate of turn. Returns how far the calibration in use has
  /// changed, as a share of the field.
  T take(const Vector3& reading, T rate) {
    const Vector3 y = given_.soft_iron.inverse() * (reading - given_.hard_iron);
    if (unit_ == 0) start(y);
    if (unit_ == 0 || rotation_vector(turned_).norm() < kLeastTurn) return 0;
    predict();
    update(y / unit_, rate);
    if (!belief_.is_sound()) return start(y), T(0);
    if (!differs_from_use()) return 0;
    const Vector3 before = corrected(reading);
    adopted_ = belief_.x;
    adopt();
    return (corrected(reading) - before).norm() / at_least(before.norm(), kTiny<T>);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(given_.hard_iron, given_.soft_iron, belief_, adopted_, turned_.coeffs(), turn_variance_, unit_, misfit_);
    if constexpr (Archive::kReads) adopt();
  }

 private:
  // Fields are shares of the true one.
  static constexpr T kLeastTurn = T(0.3);     // rad, between readings: those in one direction err alike
  static constexpr T kDrift = T(0.005);       // per √s, of the field where the sensor is
  static constexpr T kNoise = T(0.02);        // of a reading
  static constexpr T kLatency = T(0.01);      // s, between the magnetometer and the gyro
  static constexpr T kSoftSd = T(0.1);        // at the start; the hard iron may be as large as the first reading
  static constexpr T kHardWalk = T(1e-3);     // for each reading, times the misfit: a misfit may be new iron
  static constexpr T kMisfitWeight = T(0.1);  // of each reading
  static constexpr T kFarOut = 9;             // a normalised innovation squared
  static constexpr T kSignificant = 100;      // a χ² of 8 degrees of freedom

  void start(const Vector3& y) {
    if (!is_positive(y.squaredNorm())) return;
    unit_ = unit_ > 0 ? unit_ : y.norm();
    belief_ = {adopted_};
    belief_.x.values.template head<3>() = y / unit_ - adopted_.hard();
    belief_.P.diagonal() << Vector3::Constant(1 + squared(kSoftSd)), Vector3::Ones(),
        Vector<5, T>::Constant(squared(kSoftSd));
    for (int i = 0; i < 3; ++i) belief_.P(i, State::kHard + i) = belief_.P(State::kHard + i, i) = -1;
    turned_.setIdentity();
    misfit_ = 1;
  }

  void predict() {
    const T size = belief_.x.field().squaredNorm();
    ErrorStep<T, State::kDimension, 3, 3> step;
    step.A = std::exchange(turned_, Eigen::Quaternion<T>::Identity()).conjugate().toRotationMatrix();
    step.Q.diagonal().setConstant(size * misfit_ * std::exchange(turn_variance_, T(0)));
    step.walk.template segment<3>(State::kHard).setConstant(size * squared(kHardWalk * misfit_));
    belief_.x.values.template head<3>() = step.A * belief_.x.field();
    step.propagate(belief_.P, belief_.size);
  }

  void update(const Vector3& y, T rate) {
    // The product of the errors of u and S is beyond the slope.
    const T product =
        belief_.P.diagonal().template head<3>().sum() * belief_.P.diagonal().template tail<5>().maxCoeff();
    const T noise = belief_.x.field().squaredNorm() * misfit_ * (squared(kNoise) + squared(kLatency * rate)) + product;
    for (int i = 0; i < 3; ++i) {
      const auto row = belief_.view(belief_.x.slope().row(i).transpose());
      const T innovation = y[i] - belief_.x.soft().row(i).dot(belief_.x.field()) - belief_.x.hard()[i];
      const T nis = squared(innovation) / (row.variance + noise);
      const T inverse = 1 / ((row.variance + noise) * at_least(nis / kFarOut, T(1)));
      belief_.correct(row, innovation * inverse, inverse);
      misfit_ = clamped(misfit_ * (1 + kMisfitWeight * (at_most(nis, kFarOut) - 1)), T(1), 1 / kHardWalk);
    }
  }

  bool differs_from_use() const {
    ErrorState<State> trial = belief_;
    T chi_square = 0;
    for (int i = State::kHard; i < State::kDimension; ++i) {
      chi_square += trial.observe(Vector<State::kDimension, T>::Unit(i), adopted_.values[i] - trial.x.values[i],
                                  squared(kHardWalk));
    }
    return chi_square > kSignificant && is_positive(belief_.x.soft().determinant());
  }

  void adopt() {
    in_use_ = {given_.hard_iron + given_.soft_iron * adopted_.hard() * unit_, given_.soft_iron * adopted_.soft()};
    inverse_ = in_use_.soft_iron.inverse();
  }

  FieldCalibration<T> given_;
  FieldCalibration<T> in_use_;
  Matrix<3, 3, T> inverse_;  // of its soft iron
  ErrorState<State> belief_;
  State adopted_;
  Eigen::Quaternion<T> turned_ = Eigen::Quaternion<T>::Identity();  // since the latest reading
  T turn_variance_ = 0;
  T unit_ = 0;    // the size of the first reading
  T misfit_ = 1;  // by which the noise has been too small
};

}  // namespace detail
}  // namespace hvkf::inline HVKF_LAYOUT
