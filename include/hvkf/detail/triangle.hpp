#pragma once

#include "hvkf/detail/inlining.hpp"
#include "hvkf/detail/matrix.hpp"

// Kernels on a symmetric matrix whose lower triangle is kept row by row.
namespace hvkf::detail {

/// Calls body(i) for i below `count`. Up to 16 are written out, so that a column stays in registers.
template <int Size, class Body>
HVKF_LAMBDA inline void each_of_side(int count, const Body& body) {
  if constexpr (kFavoursSpeed && Size != kDynamic && Size <= 16) {
    each_unrolled<Size>([&](int i) HVKF_LAMBDA {
      if (i < count) body(i);
    });
  } else {
    each<kDynamic>(count, body);
  }
}

/// Runs a kernel in place where it is short, and otherwise keeps one copy of it.
template <int Size, class Body>
HVKF_INLINE decltype(auto) as_kernel(const Body& body) {
  if constexpr (is_short(Size)) return body();
  if constexpr (!is_short(Size)) return apart(body);
}

/// The matrix times c. Each entry is read once.
template <int Size, class Number, class Column>
HVKF_INLINE Mat<Number, Size> symmetric_product(int size, const Number* lower, const Column& c) {
  return as_kernel<Size>([size, lower, &c]() HVKF_LAMBDA {
    Mat<Number, Size> out(size, 1, {});
    each_of_side<Size>(out.rows(), [&](int i) HVKF_LAMBDA {
      const Number* row = lower + i * (i + 1) / 2;
      Number sum = row[i] * c(i);
      each_of_side<Size>(i, [&](int j) HVKF_LAMBDA {
        sum = sum + row[j] * c(j);
        out.set(j, out(j) + row[j] * c(i));
      });
      out.set(i, sum);
    });
    return out;
  });
}

/// Adds left(i) right(j) to each entry.
template <int Size, class Number, class Left, class Right>
HVKF_INLINE void add_outer(int size, Number* lower, const Left& left, const Right& right) {
  as_kernel<Size>([size, lower, &left, &right]() HVKF_LAMBDA {
    Mat<Number, Size> across(size, 1, {});
    each_of_side<Size>(across.rows(), [&](int i) HVKF_LAMBDA {
      Number* row = lower + i * (i + 1) / 2;
      const Number down = left(i);
      across.set(i, right(i));
      each_of_side<Size>(i + 1, [&](int j) HVKF_LAMBDA { row[j] = row[j] + down * across(j); });
    });
  });
}

}  // namespace hvkf::detail
