#pragma once

#include <array>

#include "hvkf/inertial/increment.hpp"

namespace hvkf::detail {

/// What the IMU felt over the last `age` seconds, in its present axes.
template <class T>
struct Lookback {
  T age = 0;
  Vector<3, T> gained = Vector<3, T>::Zero();  // ∫ f dt
  Vector<3, T> lagged = Vector<3, T>::Zero();  // what f adds to p(now - age) - (p - v age)
  Vector<3, T> turned = Vector<3, T>::Zero();
  Vector<3, T> force = Vector<3, T>::Zero();  // about then
};

/// The motion of the last second or more, so that a late fix can be compared with its own time.
template <class T>
class RecentMotion {
  using Vector3 = Vector<3, T>;

 public:
  static constexpr T kSpan = T(1.2);  // s

  void start(const Vector3& force) {
    *this = {};
    pieces_[0] = {kSpan, force * kSpan};
  }

  void add(const Increment<T>& moved) {
    if (pieces_[latest_].dt >= kSpan / (kPieces - 1)) pieces_[latest_ = (latest_ + 1) % kPieces] = {};
    Piece& piece = pieces_[latest_];
    piece = {piece.dt + moved.dt, piece.gained + frame_ * moved.velocity,
             piece.turned + frame_ * rotation_vector(moved.turn)};
    frame_ = unit(frame_ * moved.turn);
  }

  /// Within a piece the force is taken as steady, and so it is before the first and after the last.
  Lookback<T> back(T age) const {
    constexpr T kAround = T(0.15);  // s; over less, the force would be mostly vibration
    const T later = at_least(age - kAround, T(0));
    Lookback<T> out = summed(age);
    out.force = (summed(later + 2 * kAround).gained - summed(later).gained) / (2 * kAround);
    if (age < 0) out.gained = out.force * age, out.lagged = out.gained * (age / 2);
    for (Vector3* vector : {&out.gained, &out.lagged, &out.turned, &out.force}) *vector = frame_.conjugate() * *vector;
    return out;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    int latest = static_cast<int>(latest_);
    archive(frame_.coeffs(), latest);
    for (Piece& piece : pieces_) archive(piece.dt, piece.gained, piece.turned);
    if constexpr (Archive::kReads) latest_ = static_cast<std::size_t>(latest) % kPieces;
  }

 private:
  static constexpr std::size_t kPieces = 32;
  struct Piece {
    T dt = 0;
    Vector3 gained = Vector3::Zero();
    Vector3 turned = Vector3::Zero();
  };

  const Piece& piece(std::size_t back) const { return pieces_[(latest_ + kPieces - back) % kPieces]; }

  Lookback<T> summed(T age) const {
    Lookback<T> out{age};
    for (std::size_t k = 0; k < kPieces && age > 0 && piece(k).dt > 0; ++k) {
      const T taken = k + 1 == kPieces || piece(k + 1).dt == 0 ? age : at_most(age, piece(k).dt);
      const Vector3 gained = piece(k).gained * (taken / piece(k).dt);
      out.lagged += (out.gained + gained / 2) * taken;
      out.gained += gained;
      out.turned += piece(k).turned * (taken / piece(k).dt);
      age -= taken;
    }
    return out;
  }

  std::array<Piece, kPieces> pieces_{};
  Eigen::Quaternion<T> frame_ = Eigen::Quaternion<T>::Identity();  // turns the present axes into those of the pieces
  std::size_t latest_ = 0;
};

}  // namespace hvkf::detail
