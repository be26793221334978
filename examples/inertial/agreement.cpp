#include "inertial/agreement.hpp"

#include <algorithm>
#include <array>
#include <hvkf/manifold/rotation.hpp>

namespace inertial {

std::string GyroReading::arranged(const std::vector<std::string>& names) const {
  std::string out;
  for (int row = 0; row < 3; ++row) {
    Eigen::Index from = 0;
    axes.row(row).cwiseAbs().maxCoeff(&from);
    const std::string& name = names[static_cast<std::size_t>(from)];
    out += row > 0 ? "," : "";
    out += axes(row, from) > 0 ? name : name.starts_with('-') ? name.substr(1) : '-' + name;
  }
  return out;
}

Agreement::Agreement(double other_unit, double window) : window_length_(window) {
  for (const double unit : {1.0, other_unit}) {
    std::array order{0, 1, 2};
    do {
      for (int signs = 0; signs < 8; ++signs) {
        Trial& trial = trials_.emplace_back(Trial{{Eigen::Matrix3d::Zero(), unit}, unit == 1 ? 0 : 1});
        for (int row = 0; const int from : order) {
          const bool negated = (signs >> row & 1) != 0;
          trial.reading.axes(row, from) = negated ? -1 : 1;
          trial.changes += (negated ? 1 : 0) + (from != row++ ? 1 : 0);
        }
      }
    } while (std::next_permutation(order.begin(), order.end()));
  }
  trials_.push_back({{Eigen::Matrix3d::Zero()}});
}

void Agreement::add(double dt, const Eigen::Vector3d& gyro, const Eigen::Vector3d& vector) {
  constexpr double kPiece = 0.035;       // s, in which the turns are only added up
  constexpr double kMostWindows = 1200;  // in motion, after which more would only take time
  if (!(dt > 0) || count_ >= kMostWindows) return;
  if (dt > window_length_ || !gyro.allFinite()) {
    for (Trial& trial : trials_) trial.sum = trial.before = Eigen::Vector3d::Zero();
    window_ = 0;
    return;
  }
  angles_ += gyro * dt;
  if (vector.allFinite()) sum_ += vector * dt;
  if ((piece_ += dt) >= kPiece) take_piece();
  if (window_ >= window_length_ - kPiece / 2) end_window();
}

void Agreement::take_piece() {
  for (Trial& trial : trials_) {
    const Eigen::Quaterniond half = hvkf::rotation_of(trial.reading.axes * angles_ * (trial.reading.unit / 2));
    trial.turn *= half;
    trial.sum += trial.turn * sum_;
    trial.turn *= half;
  }
  window_ += std::exchange(piece_, 0);
  angles_ = sum_ = Eigen::Vector3d::Zero();
}

/// A window in which neither the gyro nor the vector has moved says nothing.
void Agreement::end_window() {
  constexpr double kStill = 0.02;  // rad
  const auto angle = [](const Trial& trial) {
    return trial.sum.isZero(0) || trial.before.isZero(0) ? 0
                                                         : (trial.sum.normalized() - trial.before.normalized()).norm();
  };
  const bool counts = std::max(angle(trials_.front()), angle(trials_.back())) > kStill;
  for (Trial& trial : trials_) {
    trial.squares += counts ? std::pow(angle(trial), 2) : 0;
    trial.before = trial.turn.conjugate() * std::exchange(trial.sum, Eigen::Vector3d::Zero());
    trial.turn.setIdentity();
  }
  count_ += counts ? 1 : 0;
  window_ = 0;
}

/// A drone's force stays along its thrust as it tilts, so there any reading that turns less agrees better. Another
/// reading must therefore also explain how the vector did move, unless the given one is absurd.
std::optional<GyroReading> Agreement::better() const {
  constexpr double kLeastWindows = 2;
  constexpr double kFarBetter = 2.5;
  constexpr double kLeastMiss = 0.05;  // rad
  constexpr double kAbsurd = 0.6;
  constexpr double kAlike = 1.3;
  if (count_ < kLeastWindows || miss() < kLeastMiss) return std::nullopt;
  const std::size_t none = trials_.size() - 1;
  double least = miss();
  for (std::size_t k = 0; k < none; ++k) least = std::min(least, miss_of(k));
  const Trial* simplest = nullptr;
  for (std::size_t k = 0; k < none; ++k) {
    const Trial& trial = trials_[k];
    const bool explains = miss_of(k) < kAlike * least && kFarBetter * miss_of(k) < miss_of(none);
    const bool mends_absurd = miss() > kAbsurd && trial.changes == 1 && trial.reading.unit < 1;
    if (kFarBetter * miss_of(k) < miss() && (explains || mends_absurd) &&
        (simplest == nullptr || trial.changes < simplest->changes))
      simplest = &trial;
  }
  return simplest != nullptr ? std::optional(simplest->reading) : std::nullopt;
}

}  // namespace inertial
