#pragma once

#include <array>

#include "hvkf/inertial/navigation_model.hpp"

namespace hvkf::detail {

/// The motion of the last second or more, as the IMU felt it, so that a late fix can be compared with its own time.
template <class T>
class RecentMotion {
  using Vector3 = Vector<3, T>;

 public:
  static constexpr T kSpan = T(1.2);

  void clear() { pieces_ = {}; }

  /// A step in which the velocity gained this much, and the sensor turned this far.
  void add(T dt, const Vector3& gained, const Vector3& turned) {
    if (pieces_[latest_].dt >= kSpan / (kPieces - 1)) pieces_[latest_ = (latest_ + 1) % kPieces] = {};
    Piece& piece = pieces_[latest_];
    piece = {piece.dt + dt, piece.gained + gained, piece.turned + turned};
  }

  /// Within a piece the acceleration is taken as steady, and before the first as none.
  Lookback<T> back(T age) const {
    constexpr T kAround = T(0.15);  // Over less, the acceleration would be mostly vibration.
    const T later = at_least(age - kAround, T(0));
    Lookback<T> out = summed(age);
    out.acceleration = (summed(later + 2 * kAround).gained - summed(later).gained) / (2 * kAround);
    if (age < 0) out.gained = out.acceleration * age;
    return out;
  }

 private:
  Lookback<T> summed(T age) const {
    Lookback<T> out{age};
    for (std::size_t k = 0; k < kPieces && age > 0; ++k) {
      const Piece& piece = pieces_[(latest_ + kPieces - k) % kPieces];
      if (piece.dt == 0) break;
      const T taken = at_most(age, piece.dt);
      const Vector3 gained = piece.gained * (taken / piece.dt);
      out.lagged += (out.gained + gained / 2) * taken;
      out.gained += gained;
      out.turned += piece.turned * (taken / piece.dt);
      age -= taken;
    }
    out.lagged += out.gained * age;
    return out;
  }

  static constexpr std::size_t kPieces = 32;
  struct Piece {
    T dt = 0;
    Vector3 gained = Vector3::Zero();
    Vector3 turned = Vector3::Zero();
  };

  std::array<Piece, kPieces> pieces_{};
  std::size_t latest_ = 0;
};

}  // namespace hvkf::detail
