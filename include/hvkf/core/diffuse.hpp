#pragma once

#include <cmath>

#include "hvkf/detail/belief.hpp"
#include "hvkf/types.hpp"

namespace hvkf::detail {

/// The directions of the state of which nothing is known yet: the covariance is P + κ Z Zᵀ as κ grows without bound.
/// This is exact diffuse initialisation, so it needs no large number, and holds in any units.
template <class T, int N, int Directions = N>
class Diffuse {
 public:
  using Basis = Small<T, N, Directions>;

  Diffuse() = default;
  explicit Diffuse(const Basis& basis) : basis_(basis) { recount(); }

  bool any() const { return any_; }
  const Basis& basis() const { return basis_; }

  /// The unknown directions of A x.
  template <int Rows>
  Diffuse<T, Rows, Directions> through(const Mat<T, Rows, N>& A) const {
    Small<T, Rows, Directions> moved(A.rows(), basis_.cols());
    for (int j = 0; j < basis_.cols(); ++j) {
      for (int i = 0; i < A.rows(); ++i) moved.set(i, j, along([&](int k) { return A(i, k); }, j));
    }
    return Diffuse<T, Rows, Directions>(moved);
  }

  /// The same with a column for each state, although A adds or drops some.
  Diffuse carried(const Mat<T, N, N>& A) const {
    if (A.rows() == A.cols()) return any_ ? through(A) : *this;
    return through(A).with([](int /*i*/) { return false; });
  }

  /// Whether the row c measures an unknown direction.
  bool meets(const Mat<T, N>& c) const {
    for (int j = 0; any_ && j < basis_.cols(); ++j) {
      if (along(c, j) != 0) return true;
    }
    return false;
  }

  /// The gain of a row that meets() an unknown direction, which is known from then on.
  Mat<T, N> resolve(const Mat<T, N>& c) {
    const auto slopes = Small<T, Directions>::from(basis_.cols(), [&](int j) { return along(c, j); });
    int pivot = 0;
    for (int j = 1; j < slopes.rows(); ++j) pivot = std::abs(slopes(j)) > std::abs(slopes(pivot)) ? j : pivot;
    const auto ratios = slopes * (1 / slopes(pivot));
    auto gain = Mat<T, N>::of(product<Small<T, N>>(basis_, 1, ratios)) * (1 / dot(ratios, 0, slopes, 0));
    const auto removed = basis_.column(pivot);
    for (int j = 0; j < basis_.cols(); ++j) {
      for (int i = 0; i < basis_.rows(); ++i) {
        basis_.set(i, j, unless_rounding(basis_(i, j) - removed(i) * ratios(j), std::abs(basis_(i, j))));
      }
    }
    recount();
    return gain;
  }

  /// The Kalman update on one row, whether or not it meets an unknown direction.
  void observe(Belief<T, N>& belief, const Mat<T, N>& c, T value, T noise) {
    if (!meets(c)) return observe_row(belief, c, value, noise);
    const auto K = resolve(c);
    apply_row(belief, c, view_row(belief, c, value), K, K * noise);
  }

  /// The covariance as users see it: infinite on the diagonal for a state that is not known yet.
  Matrix<N, N, T> covariance(const Mat<T, N, N>& P) const {
    auto out = to_eigen(mirrored(P));
    mark(out);
    return out;
  }
  void mark(Matrix<N, N, T>& out) const {
    for (int i = 0; any_ && i < basis_.rows(); ++i) {
      if (touches(i)) out.coeffRef(i, i) = non_finite<T>(true);
    }
  }

  /// Whether any unknown direction moves state i.
  bool touches(int i) const {
    for (int j = 0; any_ && j < basis_.cols(); ++j) {
      if (basis_(i, j) != 0) return true;
    }
    return false;
  }

  /// These directions, which must not touch the states that is_added(i) names, and those states.
  template <class IsAdded>
  Diffuse with(const IsAdded& is_added) const {
    const int n = basis_.rows();
    Diffuse rest = *this;
    Basis joint(n, n);
    for (int j = 0; j < n; ++j) {
      Mat<T, N> direction(n);
      direction.set(j, 1);
      if (!is_added(j)) direction = rest.meets(direction) ? rest.resolve(direction) : Mat<T, N>(n);
      for (int i = 0; i < n; ++i) joint.set(i, j, direction(i));
    }
    return Diffuse(joint);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(basis_);
    if constexpr (Archive::kReads) recount();
  }

 private:
  static T unless_rounding(T sum, T magnitude) { return std::abs(sum) > 256 * kEpsilon<T> * magnitude ? sum : T(0); }

  template <class Row>
  T along(const Row& c, int direction) const {
    T sum = 0;
    T magnitude = 0;
    for (int i = 0; i < basis_.rows(); ++i) {
      sum += c(i) * basis_(i, direction);
      magnitude += std::abs(c(i) * basis_(i, direction));
    }
    return unless_rounding(sum, magnitude);
  }

  void recount() {
    any_ = false;
    for (int j = 0; j < basis_.cols(); ++j) {
      for (int i = 0; i < basis_.rows(); ++i) any_ = any_ || basis_(i, j) != 0;
    }
  }

  Basis basis_;
  bool any_ = false;
};

}  // namespace hvkf::detail
