#pragma once

#include <utility>

#include "hvkf/detail/number.hpp"
#include "hvkf/detail/shuffles.hpp"

namespace hvkf::detail {

/// Four scalars that are worked on together, in as few packets as the processor needs. It is a number for the kernels.
template <class T, class Parts = std::make_integer_sequence<int, 4 / packet_width<T>(4)>>
class Quad;
template <class T, int... Part>
class Quad<T, std::integer_sequence<int, Part...>> {
  static constexpr int kWidth = packet_width<T>(4);
  using Pack = Packet<T, kWidth>;

 public:
  using value_type = T;  // NOLINT(readability-identifier-naming): as in xsimd

  Quad() = default;
  HVKF_INLINE Quad(T all) { ((parts_[Part] = all - Pack{}), ...); }
  HVKF_INLINE Quad(T a, T b, T c, T d) {
    if constexpr (kWidth == 4) {
      parts_[0] = Pack{a, b, c, d};
    } else if constexpr (kWidth == 2) {
      parts_[0] = Pack{a, b}, parts_[1] = Pack{c, d};
    } else {
      parts_[0] = a, parts_[1] = b, parts_[2] = c, parts_[3] = d;
    }
  }

  HVKF_INLINE T operator[](int lane) const {
    if constexpr (kWidth == 1) {
      return parts_[lane];
    } else {
      return parts_[lane / kWidth][lane % kWidth];
    }
  }
  /// `value` in one lane, and zeros in the rest.
  HVKF_INLINE static Quad only(int lane, T value) {
    return {lane == 0 ? value : T(0), lane == 1 ? value : T(0), lane == 2 ? value : T(0), lane == 3 ? value : T(0)};
  }

  HVKF_SHARED HVKF_INLINE T sum() const { return packet_sum<T, kWidth>((... + parts_[Part])); }
  /// The sum, in every lane.
  HVKF_INLINE Quad total() const {
    const Pack all = packet_total<T, kWidth>((... + parts_[Part]));
    return of((static_cast<void>(Part), all)...);
  }
  /// Each one's sum, in a lane of its own.
  HVKF_INLINE static Quad sums(const Quad& a, const Quad& b, const Quad& c, const Quad& d) {
    if constexpr (kWidth == 4) {
      const Pack all[] = {a.parts_[0], b.parts_[0], c.parts_[0], d.parts_[0]};
      return of(lane_sums<Pack>([&](int lane) HVKF_LAMBDA { return all[lane]; }));
    } else {
      return {a.sum(), b.sum(), c.sum(), d.sum()};
    }
  }
  HVKF_INLINE T largest() const { return at_least(at_least((*this)[0], (*this)[2]), at_least((*this)[1], (*this)[3])); }

  HVKF_SHARED HVKF_INLINE Quad root() const { return of(packet_sqrt<T, kWidth>(parts_[Part])...); }
  /// Keeps NaN, as at_least() does.
  HVKF_INLINE Quad above(const Quad& floor) const { return where_less(*this, floor, floor, *this); }
  HVKF_INLINE Quad below(const Quad& ceiling) const { return where_less(ceiling, *this, ceiling, *this); }
  /// a < b ? yes : no, in each lane.
  HVKF_SHARED HVKF_INLINE static Quad where_less(const Quad& a, const Quad& b, const Quad& yes, const Quad& no) {
    return of((a.parts_[Part] < b.parts_[Part] ? yes.parts_[Part] : no.parts_[Part])...);
  }

  HVKF_SHARED HVKF_INLINE friend Quad operator+(const Quad& x, const Quad& y) {
    return of((x.parts_[Part] + y.parts_[Part])...);
  }
  HVKF_SHARED HVKF_INLINE friend Quad operator-(const Quad& x, const Quad& y) {
    return of((x.parts_[Part] - y.parts_[Part])...);
  }
  HVKF_SHARED HVKF_INLINE friend Quad operator*(const Quad& x, const Quad& y) {
    return of((x.parts_[Part] * y.parts_[Part])...);
  }
  HVKF_SHARED HVKF_INLINE friend Quad operator/(const Quad& x, const Quad& y) {
    return of((x.parts_[Part] / y.parts_[Part])...);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    T lanes[4]{};
    for (int lane = 0; !Archive::kReads && lane < 4; ++lane) lanes[lane] = (*this)[lane];
    archive(lanes[0], lanes[1], lanes[2], lanes[3]);
    if constexpr (Archive::kReads) *this = {lanes[0], lanes[1], lanes[2], lanes[3]};
  }

 private:
  template <class... Packs>
  HVKF_LAMBDA static Quad of(Packs... parts) {
    Quad out;
    ((out.parts_[Part] = parts), ...);
    return out;
  }

  Pack parts_[sizeof...(Part)];
};

}  // namespace hvkf::detail
