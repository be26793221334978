#pragma once

#include <cmath>
#include <type_traits>

#include "hvkf/core/measurement.hpp"
#include "hvkf/detail/belief.hpp"
#include "hvkf/status.hpp"

namespace hvkf::detail {

template <class Solver>
Status check_solver(const Solver& solver, bool tracks) {
  bool valid = solver.tolerance >= 0 && solver.max_iterations > 0;
  if constexpr (!Solver::kMeanField) valid = valid && !(tracks && solver.reweighted_covariance);
  return valid ? Status::ok : Status::invalid_solver;
}

/// Whether the solver has none of the options that only the general path honours.
template <class Solver>
bool is_plain(const Solver& solver) {
  return !solver.start_from_zero && !solver.reweighted_covariance;
}

/// A set of channels within one update.
template <class U, int Size, class Rules>
struct ChannelFit {
  const Rules& rules;
  typename Rules::template States<U> predicted;
  Buffer<Mask<U>, Size> seen;
  Small<U, Size> scale = rules.template scales<U>(predicted);  // τ²⁻
  Small<U, Size> variance = scale;                             // λ
  Small<U, Size> residual = Small<U, Size>(scale.rows());      // e
};

/// The channels of the latest predict, where they are open to reweighting.
template <class U, int N, int P, class Rules>
struct ProcessFit : ChannelFit<U, P, Rules> {
  static constexpr int kNoises = P;
  const Mat<U, N, P>& B;
};

struct NoProcessFit {
  static constexpr int kNoises = 0;
};

/// One update in measurement space. With G = [C B, D], a pass is
///   S = S₀ + G diag(λ) Gᵀ,  α = S⁻¹ r,  eᵢ = λᵢ gᵢᵀ α,  λᵢ = 1 / weight(eᵢ),
/// which equals IRLS on the lifted regression, costs nothing in n, and needs no factor of the covariance.
/// S₀ holds the process noise at τ² here, so a process channel adds only λ - τ².
template <class U, int N, int M, class Z, class SensorFit, class ProcessFitType, class Solver>
class Reweighting {
  using T = ScalarOf<U>;
  using Square = Small<U, M, M>;
  using Tall = Mat<U, N, M>;
  static constexpr bool kGeneral = Z::kGeneral;
  static constexpr bool kProcess = !std::is_same_v<ProcessFitType, NoProcessFit>;
  static constexpr int kNoises = ProcessFitType::kNoises;

 public:
  /// `prior` must be whole. `w` is null where no process channel is open.
  HVKF_INLINE Reweighting(const Belief<U, N>& prior, const Z& z, SensorFit& v, ProcessFitType* w, const Solver& solver)
      : prior_(prior),
        z_(z),
        v_(v),
        w_(w),
        solver_(solver),
        PCt_(product<Tall>(prior.P, rows(), z.Ct)),
        S0_(rows(), rows()),
        inverse_(rows(), rows()) {
    each_lower<M>(rows(), [&](int i, int j) HVKF_LAMBDA { S0_.set(i, j, dot(z.Ct, i, PCt_, j)); });
    mirror(S0_);
    if constexpr (kProcess) {
      if (w_)
        CB_ = Small<U, M, kNoises>::from(rows(), w_->B.cols(),
                                         [&](int i, int j) HVKF_LAMBDA { return dot(z.Ct, i, w_->B, j); });
      if (w_) keep_observed(CB_, w_->seen);
    }
    if constexpr (kGeneral) {
      v_.seen = Buffer<Mask<U>, M>(rows(), U(T(0)) < U(T(1)));
      keep_observed(z.G, v_.seen);
    }
  }

  /// Runs the passes, and tells whether every S was positive definite.
  HVKF_INLINE Mask<U> solve() {
    if constexpr (!weighs()) {
      passes_ = 1;
      return pass();
    } else {
      if (!starts_from_zero()) v_.residual = first_residuals();
      v_.variance = reweigh<M>(v_, squares(v_.residual), is_coupled());
      if constexpr (kProcess) {
        if (w_) w_->variance = reweigh<kNoises>(*w_, w_->residual, true);
      }
      Mask<U> definite = U(T(0)) < U(T(1));
      passes_ = 0;
      do {
        definite = both(definite, pass());
      } while (++passes_ < solver_.max_iterations && next_variances());
      return definite;
    }
  }

  /// K r, the change of the mean.
  HVKF_INLINE Mat<U, N> shift() const { return product<Mat<U, N>>(reweighted_PCt(), 1, alpha_); }

  /// The lower triangle of the posterior covariance: the robust gain, with the predicted scales.
  Mat<U, N, N> covariance() const {
    const auto K = product<Tall>(reweighted_PCt(), rows(), inverse_);
    const auto KR = product<Tall>(K, rows(), z_.noise(believed(v_)));
    const auto posterior = [&](const Mat<U, N, N>& P, const Tall& PCt) { return joseph(P, z_.Ct, PCt, K, KR); };
    if constexpr (kProcess) {
      if (w_ && reweights()) return posterior(gram(w_->B, excess(), prior_.P), reweighted_PCt());
    }
    return posterior(prior_.P, PCt_);
  }

  struct ShortForm {
    Square middle;
    Small<U, M> errors;
    Mask<U> cancels;  // Then the general forms are needed.
  };

  /// covariance() and sensor_errors() for a WhiteMeasurement, at a third of the cost.
  /// With Δ = S⁻¹ diag(λ - τ²) S⁻¹, Joseph's form is P⁻ - P⁻Cᵀ (S⁻¹ + Δ) C P⁻, and S⁻¹ S_τ S⁻¹ is S⁻¹ - Δ.
  HVKF_INLINE ShortForm short_form() const {
    Square change(rows(), rows());
    if constexpr (weighs()) {
      change = product<Square, Part::lower>(scale_columns(inverse_, v_.variance - v_.scale), rows(), inverse_);
      mirror(change);
    }
    Mask<U> cancels = U(T(1)) < U(T(0));
    const auto errors = Small<U, M>::from(rows(), [&](int i) HVKF_LAMBDA {
      const U tau = v_.scale(i);
      const U lambda = v_.variance(i);
      const U own = v_.residual(i) * v_.residual(i) + tau;
      cancels = either(cancels, tau * kMildRatio<T> < S0_(i, i));
      if constexpr (weighs()) cancels = either(cancels, own * kMildRatio<T> < lambda);
      return own + lambda * ((lambda - tau - tau) * inverse_(i, i) - lambda * change(i, i));
    });
    return {weighs() ? inverse_ + change : inverse_, errors, cancels};
  }

  HVKF_INLINE Mat<U, N, N> covariance(const ShortForm& form) const {
    if constexpr (M == 1 && Tall::kWidth == 1 && is_short(N)) {  // Only one operation then waits for the division.
      return Mat<U, N, N>::from(
          N, N, [&](int i, int j) HVKF_LAMBDA { return prior_.P(i, j) - PCt_(i) * PCt_(j) * form.middle(0); });
    } else {
      return less_product<Part::lower>(prior_.P, product<Tall>(PCt_, rows(), form.middle), transposed(PCt_));
    }
  }

  /// S at the predicted scales.
  HVKF_INLINE Square predicted_spread() const { return spread(v_.scale); }

  Small<U, M> sensor_errors() const { return errors(v_, z_.G); }
  auto process_errors() const { return errors(*w_, CB_); }

  int passes() const { return passes_; }

 private:
  static constexpr bool weighs() {
    bool any_loss = std::remove_cvref_t<decltype(SensorFit::rules)>::kWeighs;
    if constexpr (kProcess) any_loss = any_loss || std::remove_cvref_t<decltype(ProcessFitType::rules)>::kWeighs;
    return any_loss;
  }
  int rows() const { return z_.r.rows(); }
  bool is_coupled() const {
    if constexpr (kGeneral) return z_.coupled;
    return false;
  }
  HVKF_INLINE Small<U, M> sensor_evidence() const {
    if constexpr (Solver::kMeanField) {
      return sensor_errors();
    } else {
      return squares(v_.residual);
    }
  }
  bool starts_from_zero() const {
    if constexpr (Solver::kMeanField)
      return true;
    else
      return kGeneral && solver_.start_from_zero;
  }
  bool reweights() const {
    if constexpr (Solver::kMeanField)
      return true;
    else
      return kGeneral && solver_.reweighted_covariance;
  }
  template <class Fit>
  const auto& believed(const Fit& fit) const {
    return reweights() ? fit.variance : fit.scale;
  }

  /// A channel is observed where its column of G is not zero.
  template <class Columns, class Seen>
  void keep_observed(const Columns& G, Seen& seen) const {
    each<Columns::kCols>(G.cols(), [&](int j) HVKF_LAMBDA { seen[j] = seen[j] && U(T(0)) < dot(G, j, G, j); });
  }

  template <int Size>
  HVKF_INLINE static Small<U, Size> squares(const Small<U, Size>& e) {
    return e.zip(e, [](const U& a, const U& b) { return a * b; });
  }

  /// e = D⁻¹ r; with rows missing, the least e that explains the rest.
  HVKF_INLINE Small<U, M> first_residuals() const {
    if constexpr (kGeneral) {
      if (z_.coupled) {
        auto inverse = z_.noise(Small<U, M>::constant(rows(), U(T(1))));
        invert_definite(inverse);
        const auto alpha = product<Small<U, M>>(inverse, 1, z_.r);
        return Small<U, M>::from(rows(), [&](int i) HVKF_LAMBDA { return dot(z_.G, i, alpha, 0); });
      }
    }
    return z_.r;
  }

  /// A channel that spans several rows would drown the rest of S in rounding, so its weight has a floor.
  template <int Size, class Fit>
  HVKF_INLINE Small<U, Size> reweigh(const Fit& fit, const Small<U, Size>& squares, bool spans_rows) const {
    auto variances = fit.rules.template variances<kGeneral>(fit.predicted, squares, fit.seen);
    if (!spans_rows) return variances;
    constexpr T kLargestRatio = sizeof(T) == sizeof(float) ? T(1e5) : T(1e11);
    return variances.zip(fit.scale,
                         [](const U& variance, const U& scale) { return at_most(variance, scale * kLargestRatio); });
  }

  Small<U, kNoises> excess() const { return w_->variance - w_->scale; }

  HVKF_INLINE Square spread(const Small<U, M>& variances) const {
    if constexpr (kGeneral) {
      return S0_ + z_.noise(variances);
    } else {
      return Square::from(rows(), rows(),
                          [&](int i, int j) HVKF_LAMBDA { return i == j ? S0_(i, i) + variances(i) : S0_(i, j); });
    }
  }

  HVKF_INLINE Square reweighted_spread() const {
    if constexpr (kProcess) {
      if (w_) return gram(CB_, excess(), spread(v_.variance));
    }
    return spread(v_.variance);
  }

  HVKF_INLINE decltype(auto) reweighted_PCt() const {
    if constexpr (kProcess) {
      return w_ ? product<Tall>(scale_columns(w_->B, excess()), rows(), transposed(CB_), PCt_) : PCt_;
    } else {
      return (PCt_);
    }
  }

  HVKF_INLINE Mask<U> pass() {
    inverse_ = reweighted_spread();
    const Mask<U> definite = invert_definite(inverse_);
    alpha_ = product<Small<U, M>>(inverse_, 1, z_.r);
    v_.residual = Small<U, M>::from(rows(), [&](int i) HVKF_LAMBDA {
      if constexpr (kGeneral)
        return v_.variance(i) * dot(z_.G, i, alpha_, 0);
      else
        return v_.variance(i) * alpha_(i);
    });
    if constexpr (kProcess) {
      if (w_)
        w_->residual = Small<U, kNoises>::from(
            CB_.cols(), [&](int i) HVKF_LAMBDA { return w_->variance(i) * dot(CB_, i, alpha_, 0); });
    }
    return definite;
  }

  /// Takes new λ from the residuals, unless they have settled. In a batch, each track stops on its own.
  HVKF_INLINE bool next_variances() {
    Mask<U> moving = U(T(1)) < U(T(0));
    const auto compare = [&](const auto& next, const auto& last) HVKF_LAMBDA {
      using std::abs;
      each<std::remove_cvref_t<decltype(next)>::kRows>(next.rows(), [&](int i) HVKF_LAMBDA {
        moving = either(moving, last(i) * solver_.tolerance < abs(next(i) - last(i)));
      });
    };
    const auto take = [&](const U& next, const U& last) HVKF_LAMBDA { return select(moving, next, last); };
    const auto next_v = reweigh<M>(v_, sensor_evidence(), is_coupled());
    compare(next_v, v_.variance);
    if constexpr (kProcess) {
      if (w_) {
        const auto next_w = reweigh<kNoises>(*w_, Solver::kMeanField ? process_errors() : squares(w_->residual), true);
        compare(next_w, w_->variance);
        w_->variance = next_w.zip(w_->variance, take);
      }
    }
    if (!any(moving)) return false;
    v_.variance = next_v.zip(v_.variance, take);
    return true;
  }

  /// The realised errors Eᵢ = eᵢ² + τᵢ² - 2 τᵢ² hᵢᵀ gᵢ + hᵢᵀ S_τ hᵢ, with hᵢ = λᵢ S⁻¹ gᵢ.
  template <class Fit, class Columns>
  auto errors(const Fit& fit, const Columns& G) const {
    const auto H = scale_columns(product<Columns>(inverse_, G.cols(), G), fit.variance);
    const auto SH = product<Columns>(reweights() ? reweighted_spread() : predicted_spread(), H.cols(), H);
    const auto& tau = believed(fit);
    return Small<U, Columns::kCols>::from(H.cols(), [&](int i) HVKF_LAMBDA {
      const U own = dot(G, i, H, i);
      return fit.residual(i) * fit.residual(i) + (tau(i) - (tau(i) + tau(i)) * own) + dot(H, i, SH, i);
    });
  }

  const Belief<U, N>& prior_;
  const Z& z_;
  SensorFit& v_;
  ProcessFitType* w_;
  const Solver& solver_;
  Tall PCt_;
  Square S0_;
  Square inverse_;
  Small<U, M> alpha_;
  Small<U, M, kNoises> CB_;
  int passes_ = 0;
};

}  // namespace hvkf::detail
