#pragma once

#include <utility>

#include "hvkf/detail/number.hpp"
#include "hvkf/detail/packet.hpp"

namespace hvkf::detail {

/// Eight scalars that are worked on together, in as few packets as the processor needs. It is a number for the kernels.
template <class T, class Parts = std::make_integer_sequence<int, 8 / packet_width<T>(8)>>
class Octet;
template <class T, int... Part>
class Octet<T, std::integer_sequence<int, Part...>> {
  static constexpr int kWidth = packet_width<T>(8);
  using Pack = Packet<T, kWidth>;

 public:
  using value_type = T;  // NOLINT(readability-identifier-naming): as in xsimd
  static constexpr int kLanes = 8;

  Octet() = default;
  HVKF_INLINE Octet(T all) { ((parts_[Part] = all - Pack{}), ...); }
  /// The octet whose lanes are entry(lane).
  template <class Entry>
  HVKF_INLINE static Octet from(const Entry& entry) {
    Octet out(T(0));
    each<kLanes>(kLanes, [&](int lane) HVKF_LAMBDA { out.set(lane, entry(lane)); });
    return out;
  }

  HVKF_INLINE T operator[](int lane) const {
    if constexpr (kWidth == 1) {
      return parts_[lane];
    } else {
      return parts_[lane / kWidth][lane % kWidth];
    }
  }
  HVKF_INLINE void set(int lane, T value) {
    if constexpr (kWidth == 1) {
      parts_[lane] = value;
    } else {
      parts_[lane / kWidth][lane % kWidth] = value;
    }
  }

  HVKF_SHARED HVKF_INLINE T sum() const { return packet_sum<T, kWidth>((... + parts_[Part])); }
  HVKF_INLINE T largest() const {
    const auto of_pair = [&](int lane) HVKF_LAMBDA { return at_least((*this)[lane], (*this)[lane + 4]); };
    return at_least(at_least(of_pair(0), of_pair(1)), at_least(of_pair(2), of_pair(3)));
  }

  HVKF_SHARED HVKF_INLINE Octet root() const { return of(packet_sqrt<T, kWidth>(parts_[Part])...); }
  /// Keeps NaN, as at_least() does.
  HVKF_INLINE Octet above(const Octet& floor) const { return where_less(*this, floor, floor, *this); }
  HVKF_INLINE Octet below(const Octet& ceiling) const { return where_less(ceiling, *this, ceiling, *this); }
  /// a < b ? yes : no, in each lane.
  HVKF_SHARED HVKF_INLINE static Octet where_less(const Octet& a, const Octet& b, const Octet& yes, const Octet& no) {
    return of((a.parts_[Part] < b.parts_[Part] ? yes.parts_[Part] : no.parts_[Part])...);
  }

  HVKF_SHARED HVKF_INLINE friend Octet operator+(const Octet& x, const Octet& y) {
    return of((x.parts_[Part] + y.parts_[Part])...);
  }
  HVKF_SHARED HVKF_INLINE friend Octet operator-(const Octet& x, const Octet& y) {
    return of((x.parts_[Part] - y.parts_[Part])...);
  }
  HVKF_SHARED HVKF_INLINE friend Octet operator*(const Octet& x, const Octet& y) {
    return of((x.parts_[Part] * y.parts_[Part])...);
  }
  HVKF_SHARED HVKF_INLINE friend Octet operator/(const Octet& x, const Octet& y) {
    return of((x.parts_[Part] / y.parts_[Part])...);
  }

 private:
  template <class... Packs>
  HVKF_LAMBDA static Octet of(Packs... parts) {
    Octet out;
    ((out.parts_[Part] = parts), ...);
    return out;
  }

  Pack parts_[sizeof...(Part)];
};

}  // namespace hvkf::detail
