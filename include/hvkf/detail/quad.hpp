#pragma once

#include "hvkf/detail/number.hpp"
#include "hvkf/detail/packet.hpp"

namespace hvkf::detail {

/// Four scalars that are worked on together, in as few packets as the processor needs. It is a number for the kernels.
template <class T>
class Quad {
  static constexpr int kWidth = packet_width<T>(4);
  static constexpr int kParts = 4 / kWidth;
  using Pack = Packet<T, kWidth>;

 public:
  using value_type = T;  // NOLINT(readability-identifier-naming): as in xsimd

  Quad() = default;
  HVKF_INLINE Quad(T all) : Quad(all, all, all, all) {}
  HVKF_INLINE Quad(T a, T b, T c, T d) {
    if constexpr (kWidth == 4) {
      parts_[0] = Pack{a, b, c, d};
    } else if constexpr (kWidth == 2) {
      parts_[0] = Pack{a, b};
      parts_[1] = Pack{c, d};
    } else {
      parts_[0] = a;
      parts_[1] = b;
      parts_[2] = c;
      parts_[3] = d;
    }
  }

  HVKF_INLINE T operator[](int lane) const {
    if constexpr (kWidth == 1) {
      return parts_[lane];
    } else {
      return parts_[lane / kWidth][lane % kWidth];
    }
  }

  HVKF_INLINE T sum() const {
    Pack total = parts_[0];
    if constexpr (kParts > 1) total += parts_[1];
    if constexpr (kParts > 2) total += parts_[2] + parts_[3];
    return packet_sum<T, kWidth>(total);
  }
  HVKF_INLINE T largest() const { return at_least(at_least((*this)[0], (*this)[1]), at_least((*this)[2], (*this)[3])); }

  HVKF_INLINE Quad root() const {
    return zip(*this, [](Pack a, Pack /*same*/) HVKF_LAMBDA { return packet_sqrt<T, kWidth>(a); });
  }
  /// Keeps NaN, as at_least() does.
  HVKF_INLINE Quad above(const Quad& floor) const {
    return zip(floor, [](Pack a, Pack b) HVKF_LAMBDA { return a < b ? b : a; });
  }
  HVKF_INLINE Quad below(const Quad& ceiling) const {
    return zip(ceiling, [](Pack a, Pack b) HVKF_LAMBDA { return b < a ? b : a; });
  }

  HVKF_INLINE friend Quad operator+(const Quad& x, const Quad& y) {
    return x.zip(y, [](Pack a, Pack b) HVKF_LAMBDA { return a + b; });
  }
  HVKF_INLINE friend Quad operator-(const Quad& x, const Quad& y) {
    return x.zip(y, [](Pack a, Pack b) HVKF_LAMBDA { return a - b; });
  }
  HVKF_INLINE friend Quad operator*(const Quad& x, const Quad& y) {
    return x.zip(y, [](Pack a, Pack b) HVKF_LAMBDA { return a * b; });
  }
  HVKF_INLINE friend Quad operator/(const Quad& x, const Quad& y) {
    return x.zip(y, [](Pack a, Pack b) HVKF_LAMBDA { return a / b; });
  }

 private:
  template <class Operation>
  HVKF_INLINE Quad zip(const Quad& other, const Operation& operation) const {
    Quad out;
    out.parts_[0] = operation(parts_[0], other.parts_[0]);
    if constexpr (kParts > 1) out.parts_[1] = operation(parts_[1], other.parts_[1]);
    if constexpr (kParts > 2) out.parts_[2] = operation(parts_[2], other.parts_[2]);
    if constexpr (kParts > 2) out.parts_[3] = operation(parts_[3], other.parts_[3]);
    return out;
  }

  Pack parts_[static_cast<unsigned>(kParts)];
};

}  // namespace hvkf::detail
