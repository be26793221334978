#pragma once

#include "hvkf/detail/number.hpp"
#include "hvkf/detail/packet.hpp"

namespace hvkf::detail {

/// Eight scalars that are worked on together, in as few packets as the processor needs. It is a number for the kernels.
template <class T>
class Octet {
  static constexpr int kWidth = packet_width<T>(8);
  static constexpr int kParts = 8 / kWidth;
  using Pack = Packet<T, kWidth>;

 public:
  using value_type = T;  // NOLINT(readability-identifier-naming): as in xsimd
  static constexpr int kLanes = 8;

  Octet() = default;
  HVKF_INLINE Octet(T all) {
    each_part([&](int p) HVKF_LAMBDA { parts_[p] = all - Pack{}; });
  }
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

  HVKF_SHARED HVKF_INLINE T sum() const {
    Pack total = parts_[0];
    each_part([&](int p) HVKF_LAMBDA { total = p > 0 ? total + parts_[p] : total; });
    return packet_sum<T, kWidth>(total);
  }
  HVKF_INLINE T largest() const {
    const auto of_pair = [&](int lane) HVKF_LAMBDA { return at_least((*this)[lane], (*this)[lane + 4]); };
    return at_least(at_least(of_pair(0), of_pair(1)), at_least(of_pair(2), of_pair(3)));
  }

  HVKF_INLINE Octet root() const {
    return zip(*this, [](Pack a, Pack /*same*/) HVKF_LAMBDA { return packet_sqrt<T, kWidth>(a); });
  }
  /// Keeps NaN, as at_least() does.
  HVKF_INLINE Octet above(const Octet& floor) const { return where_less(*this, floor, floor, *this); }
  HVKF_INLINE Octet below(const Octet& ceiling) const { return where_less(ceiling, *this, ceiling, *this); }
  /// a < b ? yes : no, in each lane.
  HVKF_SHARED HVKF_INLINE static Octet where_less(const Octet& a, const Octet& b, const Octet& yes, const Octet& no) {
    Octet out;
    each_part([&](int p) HVKF_LAMBDA { out.parts_[p] = a.parts_[p] < b.parts_[p] ? yes.parts_[p] : no.parts_[p]; });
    return out;
  }

  HVKF_INLINE friend Octet operator+(const Octet& x, const Octet& y) {
    return x.zip(y, [](Pack a, Pack b) HVKF_LAMBDA { return a + b; });
  }
  HVKF_INLINE friend Octet operator-(const Octet& x, const Octet& y) {
    return x.zip(y, [](Pack a, Pack b) HVKF_LAMBDA { return a - b; });
  }
  HVKF_INLINE friend Octet operator*(const Octet& x, const Octet& y) {
    return x.zip(y, [](Pack a, Pack b) HVKF_LAMBDA { return a * b; });
  }
  HVKF_INLINE friend Octet operator/(const Octet& x, const Octet& y) {
    return x.zip(y, [](Pack a, Pack b) HVKF_LAMBDA { return a / b; });
  }

 private:
  template <class Body>
  HVKF_LAMBDA static void each_part(const Body& body) {
    each<kParts>(kParts, body);
  }
  template <class Operation>
  HVKF_SHARED HVKF_INLINE Octet zip(const Octet& other, const Operation& operation) const {
    Octet out;
    each_part([&](int p) HVKF_LAMBDA { out.parts_[p] = operation(parts_[p], other.parts_[p]); });
    return out;
  }

  Pack parts_[static_cast<unsigned>(kParts)];
};

}  // namespace hvkf::detail
