#pragma once

#include <cmath>

#include "hvkf/detail/definite.hpp"

namespace hvkf::detail {

/// L with L Lᵀ = a, read from a's lower triangle. A pivot that is zero to rounding gives a column of zeros.
template <class Square>
HVKF_OUTLINE auto cholesky(const Square& a) {
  using T = typename Square::Number;
  const int size = a.rows();
  Small<T, Square::kRows, Square::kRows> factor(size, size);
  for (int j = 0; j < size; ++j) {
    for (int i = j; i < size; ++i) {
      T rest = a(i, j);
      for (int k = 0; k < j; ++k) rest -= factor(i, k) * factor(j, k);
      if (i == j && !(rest > T(2 * size) * kEpsilon<T> * a(j, j))) break;
      factor.set(i, j, i == j ? square_root(rest) : rest / factor(j, j));
    }
  }
  return factor;
}

/// Whether a matrix is symmetric to half of its digits, in any units.
template <class T, int Size>
bool is_symmetric(const Small<T, Size, Size>& a) {
  for (int j = 0; j < a.rows(); ++j) {
    for (int i = 0; i < j; ++i) {
      const T size = square_root(std::abs(a(i, i))) * square_root(std::abs(a(j, j)));
      if (std::abs(a(i, j) - a(j, i)) > std::sqrt(kEpsilon<T>) * size) return false;
    }
  }
  return true;
}

/// Finds F with F Fᵀ = a, from a's lower triangle, by Cholesky's method with the pivots taken in the order that is
/// stable for a singular matrix. Column j is that of pivot j. False unless a is semi-definite to half of its digits.
template <class T, int Size>
HVKF_OUTLINE bool semi_definite_factor(const Small<T, Size, Size>& a, Small<T, Size, Size>& factor) {
  const int size = a.rows();
  auto rest = mirrored(a);
  factor = Small<T, Size, Size>(size, size);
  const auto share = [&](int i) { return a(i, i) > 0 ? rest(i, i) / a(i, i) : T(0); };
  T largest = 0;
  for (int k = 0; k < size; ++k) {
    largest = at_least(largest, a(k, k));
    int pivot = 0;
    for (int i = 1; i < size; ++i) pivot = share(i) > share(pivot) ? i : pivot;
    if (!(share(pivot) > T(8 * size) * kEpsilon<T>)) continue;
    const T root = square_root(rest(pivot, pivot));
    for (int i = 0; i < size; ++i) factor.set(i, pivot, rest(i, pivot) / root);
    for (int j = 0; j < size; ++j) {
      for (int i = 0; i < size; ++i)
        rest.set(i, j, i == pivot || j == pivot ? T(0) : rest(i, j) - factor(i, pivot) * factor(j, pivot));
    }
  }
  // A variance that is all rounding has no digits of its own.
  const auto sd = [&](int i) { return square_root(at_least(a(i, i), kEpsilon<T> * largest)); };
  for (int j = 0; j < size; ++j) {
    for (int i = j; i < size; ++i) {
      if (!(std::abs(rest(i, j)) <= T(size) * std::sqrt(kEpsilon<T>) * sd(i) * sd(j))) return false;
    }
  }
  return true;
}

/// Inverts a square matrix in place by Gauss-Jordan elimination. `pivots` multiply to |det a|. False if it is singular.
template <class T, int Size>
HVKF_OUTLINE bool invert(Small<T, Size, Size>& a, Small<T, Size>& pivots) {
  const int size = a.rows();
  auto inverse = Small<T, Size, Size>::identity(size);
  const auto combine = [&](int target, T keep, int source, T add) {
    for (int j = 0; j < size; ++j) {
      a.set(target, j, keep * a(target, j) + add * a(source, j));
      inverse.set(target, j, keep * inverse(target, j) + add * inverse(source, j));
    }
  };
  for (int i = 0; i < size; ++i) {  // Rows may be in different units: bring each to a largest entry of 1.
    T largest = 0;
    for (int j = 0; j < size; ++j) largest = at_least(std::abs(a(i, j)), largest);
    if (!is_positive(largest) || !is_finite(1 / largest)) return false;
    pivots.set(i, largest);
    combine(i, 1 / largest, i, 0);
  }
  for (int k = 0; k < size; ++k) {
    int best = k;
    for (int i = k + 1; i < size; ++i) best = std::abs(a(i, k)) > std::abs(a(best, k)) ? i : best;
    if (best != k) combine(k, 1, best, a(k, k) * a(best, k) < 0 ? -1 : 1);
    const T pivot = a(k, k);
    if (!(std::abs(pivot) > T(4 * size) * kEpsilon<T>)) return false;
    pivots.set(k, pivots(k) * std::abs(pivot));
    combine(k, 1 / pivot, k, 0);
    for (int i = 0; i < size; ++i) {
      if (i != k) combine(i, 1, k, -a(i, k));
    }
  }
  a = inverse;
  return true;
}

/// Solves X Lᵀ = rows in place for a factor from cholesky(). A zero pivot gives a column of zeros.
template <class Rows, class Factor>
void divide_by_transposed(Rows& rows, const Factor& factor) {
  for (int j = 0; j < factor.rows(); ++j) {
    for (int i = 0; i < rows.rows(); ++i) {
      auto rest = rows(i, j);
      for (int k = 0; k < j; ++k) rest -= rows(i, k) * factor(j, k);
      rows.set(i, j, factor(j, j) > 0 ? rest / factor(j, j) : 0);
    }
  }
}

}  // namespace hvkf::detail
