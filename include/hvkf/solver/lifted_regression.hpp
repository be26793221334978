#pragma once

#include <cmath>

#include "hvkf/core/prepare.hpp"
#include "hvkf/loss/loss.hpp"
#include "hvkf/model/linear.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// One predict and update as a whitened regression t ≈ W χ, for study and for checking the filters.
/// With L Lᵀ = A P Aᵀ, the state is x = A x₀ + drive + L u + B w, and the unknown is χ = [u; w]. The residuals t - W χ
/// are the N of the prior (-u), the P of the process (-w), then the M of the sensor, D⁻¹ (y - C x).
/// The prior is held by its factor and not by its inverse, so A, P and B may be singular.
template <class T = double>
class LiftedRegression {
  using Dense = detail::Small<T, Dynamic, Dynamic>;
  using Column = detail::Small<T, Dynamic>;

 public:
  using Values = Vector<Dynamic, T>;

  LiftedRegression(const LinearModel<Dynamic, Dynamic, Dynamic, T>& model, const Prior<Dynamic, T>& from,
                   const VectorArg<Dynamic, T>& y)
      : states_(static_cast<int>(model.C.cols())), status_(build(model, from, y)) {}

  /// Unless this is ok, everything else is empty.
  [[nodiscard]] Result status() const { return status_; }

  Values t() const { return to_eigen(t_); }
  Matrix<Dynamic, Dynamic, T> W() const { return to_eigen(W_); }

  /// Empty if χ has the wrong size, as is state().
  Values residuals(const Values& chi) const {
    return chi.size() == W_.cols() ? to_eigen(t_ - detail::product<Column>(W_, 1, chi)) : Values();
  }
  Values state(const Values& chi) const {
    return chi.size() == W_.cols() ? to_eigen(detail::product<Column>(lift_, 1, chi, predicted_)) : Values();
  }

  /// The cost of χ, with the loss on the `active` ones of the P + M noise channels, and the rest Gaussian.
  template <class LossType>
  T objective(const Values& chi, const LossType& loss, const Subset<Dynamic>& active = true) const {
    const Values e = residuals(chi);
    T sum = e.size() > 0 ? T(0) : detail::non_finite<T>();
    for (int i = 0; i < e.size(); ++i) sum += is_active(i, active) ? loss.cost(e[i] * e[i]) : e[i] * e[i] / 2;
    return sum;
  }

  /// The loss's weight for each residual at χ. solve(weights(χ, loss)) is one pass of IRLS.
  template <class LossType>
  Values weights(const Values& chi, const LossType& loss, const Subset<Dynamic>& active = true) const {
    Values e = residuals(chi);
    for (int i = 0; i < e.size(); ++i) e[i] = is_active(i, active) ? loss.weight(e[i] * e[i]) : T(1);
    return e;
  }

  /// The χ that minimises the weighted squares. Empty if the weights have the wrong size or leave χ open.
  Values solve(const Values& weights) const {
    if (weights.size() != W_.rows()) return {};
    const auto rows = Dense::from(W_.cols(), W_.rows(), detail::transposed(W_));
    auto normal = gram(rows, weights);
    if (!invert_definite(normal)) return {};
    return to_eigen(detail::product<Column>(normal, 1, detail::product<Column>(scale_columns(rows, weights), 1, t_)));
  }

 private:
  bool is_active(int row, const Subset<Dynamic>& active) const {
    return row >= states_ && active.contains(row - states_);
  }

  Status build(const LinearModel<Dynamic, Dynamic, Dynamic, T>& model, const Prior<Dynamic, T>& from,
               const VectorArg<Dynamic, T>& y) {
    using detail::product;
    const int n = states_;
    const int p = static_cast<int>(model.B.cols());
    const int m = static_cast<int>(model.C.rows());
    detail::Belief<T, Dynamic> belief;
    detail::Diffuse<T, Dynamic> unknown;
    detail::Transition<T, Dynamic, Dynamic> step;
    Dense C;
    Dense whitening;
    Column values;
    Column pivots(m);
    const Status status = detail::first_fault(
        prepare_prior(from, n, belief, unknown), prepare_step(step, {model.A, model.B, model.drive, model.dt}, n, p),
        detail::load(C, model.C, m, n), detail::load(whitening, model.D, m, m), detail::load(values, y, m, 1));
    if (status != Status::ok) return status;
    if (unknown.any()) return Status::non_finite;
    if (!invert(whitening, pivots)) return Status::singular_noise;
    const auto L = cholesky(propagate(step.A, belief.P, step.extra));
    predicted_ = Column::of(step.mean(belief.x, step.drive));
    lift_ = Dense::from(n, n + p, [&](int i, int j) { return j < n ? L(i, j) : step.B(i, j - n); });
    const auto rows = product<Dense>(whitening, n + p, product<Dense>(C, n + p, lift_));
    const auto r = product<Column>(whitening, 1, values - product<Column>(C, 1, predicted_));
    W_ =
        Dense::from(n + p + m, n + p, [&](int i, int j) { return i < n + p ? T(i == j ? 1 : 0) : rows(i - n - p, j); });
    t_ = Column::from(n + p + m, [&](int i) { return i < n + p ? T(0) : r(i - n - p); });
    return Status::ok;
  }

  Dense W_;
  Dense lift_;
  Column t_;
  Column predicted_;
  int states_;
  Status status_;
};

}  // namespace hvkf::inline HVKF_LAYOUT
