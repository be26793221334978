#pragma once

#include "hvkf/core/diffuse.hpp"
#include "hvkf/core/measurement.hpp"

// A measurement of directions of which nothing is known cannot be judged against a prediction. So it is taken as
// Gaussian, and nothing learns from it.
namespace hvkf::detail {

template <class T, int N, int M>
bool meets_unknown(const Diffuse<T, N>& unknown, const Measurement<T, N, M>& z) {
  for (int i = 0; unknown.any() && i < z.rows(); ++i) {
    if (unknown.meets(z.Ct.column(i))) return true;
  }
  return false;
}

/// The belief after such a measurement, with the change of the mean for its mean. `unknown` loses what it fixes.
template <class T, int N, int M>
Belief<T, N> after_start(Belief<T, N> belief, Diffuse<T, N>& unknown, const Measurement<T, N, M>& z,
                         const Small<T, M>& scales) {
  const auto rows = independent_rows(z, scales);
  belief.x = Mat<T, N>(belief.x.rows());
  for (int i = 0; i < z.rows(); ++i) {
    if (rows.seen[i]) unknown.observe(belief, rows.Ct.column(i), rows.r(i), scales(i));
  }
  return belief;
}

}  // namespace hvkf::detail
