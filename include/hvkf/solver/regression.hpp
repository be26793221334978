#pragma once

#include <cmath>
#include <type_traits>

#include "hvkf/core/measurement.hpp"
#include "hvkf/detail/belief.hpp"
#include "hvkf/solver/channel_fit.hpp"

namespace hvkf::detail {
HVKF_STEP_CODE_BEGIN

/// What an update makes of the belief.
template <class Number, int N, int M>
struct Posterior {
  Mat<Number, N> shift;     // K r
  Mat<Number, N, N> P;      // its lower triangle
  Small<Number, M> errors;  // the sensor channels' E
};

/// The paper's lifted regression, in measurement space. A pass here equals one of IRLS on the whole regression, costs
/// nothing in the number of states, and needs no factor of the covariance.
/// v are the sensor's channels, and w those of the latest predict. The prior holds w at τ², so w adds only λ - τ².
template <class Number, int N, int M, class SensorFit, class ProcessFit, int P = 0>
class Regression {
  using T = ScalarOf<Number>;
  using Square = Small<Number, M, M>;
  using Tall = Mat<Number, N, M>;

 public:
  static constexpr bool kHasProcess = !std::is_same_v<ProcessFit, NoChannels>;
  static constexpr bool kWeighs = SensorFit::kWeighs || ProcessFit::kWeighs;

  SensorFit v;
  [[no_unique_address]] ProcessFit w;
  Mask<Number> definite = Number(T(0)) < Number(T(1));  ///< Whether every S so far was positive definite.

  /// `prior` must be whole. sensor() and process() make v and w in place. `extra` is the noise that no channel holds,
  /// and B the loading of w on the state.
  HVKF_INLINE Regression(const Belief<Number, N>& prior, const Measurement<Number, N, M>& z, const auto& sensor,
                         const auto& process, const Square* extra = nullptr, const Mat<Number, N, P>* B = nullptr)
      : v(sensor()),
        w(process()),
        P_(prior.P),
        Ct_(z.Ct),
        r_(z.r),
        extra_(extra),
        B_(B),
        PCt_(z.leads ? leading_columns() : product<Tall>(prior.P, z.rows(), z.Ct)),
        S0_(z.rows(), z.rows()) {
    if (z.leads)
      each_lower<M>(rows(), [&](int i, int j) { S0_.set(i, j, Ct_(state_of(i), i) * PCt_(state_of(i), j)); });
    if (!z.leads) each_lower<M>(rows(), [&](int i, int j) { S0_.set(i, j, dot(Ct_, i, PCt_, j)); });
    mirror(S0_);
    if constexpr (!SensorFit::kIsDirect) S0_ = S0_ + *extra;
  }

  /// S = S₀ + G diag(λ) Gᵀ,  α = S⁻¹ r,  eᵢ = λᵢ gᵢᵀ α,  with G = [C B, D].
  void pass() {
    inverse_ = reweighted_innovation_covariance();
    definite = both(definite, invert_definite(inverse_));
    alpha_ = product<Small<Number, M>>(inverse_, 1, r_);
    each_set([&](auto& channels) { channels.explain(alpha_); });
  }

  /// e_v = D⁻¹ r; with rows missing, the least e_v that explains the rest.
  void blame_sensor() {
    if constexpr (SensorFit::kIsDirect) {
      v.e = r_;
    } else {
      auto inverse = v.added_to(*extra_, Small<Number, M>::constant(rows(), Number(T(1))));
      invert_definite(inverse);
      const auto alpha = product<Small<Number, M>>(inverse, 1, r_);
      v.e = Small<Number, M>::from(rows(), [&](int i) { return v.along(i, alpha); });
    }
  }

  /// λ = 1 / weight(squares(channels)).
  template <class Squares>
  void reweigh(const Squares& squares) {
    each_set([&](auto& channels) { channels.lambda = channels.weigh(squares(channels)); });
  }

  /// The same, unless no λ would change by more than this share: then false. In a batch, each track stops on its own.
  template <class Squares>
  bool reweigh_unless_settled(const Squares& squares, T tolerance) {
    using std::abs;
    Mask<Number> moving = Number(T(1)) < Number(T(0));
    each_set([&](auto& channels) {
      channels.next_lambda = channels.weigh(squares(channels));
      const auto change = channels.next_lambda - channels.lambda;
      each<decltype(change)::kRows>(
          change.rows(), [&](int i) { moving = either(moving, channels.lambda(i) * tolerance < abs(change(i))); });
    });
    if (!any(moving)) return false;
    each_set([&](auto& channels) {
      channels.lambda = channels.next_lambda.zip(
          channels.lambda, [&](const Number& next, const Number& last) { return select(moving, next, last); });
    });
    return true;
  }

  /// S at the predicted scales.
  Square predicted_covariance() const { return v.added_to(S0_, v.tau2); }

  /// The realised errors of v or w. With `reweighted`, λ stands in for τ², here and in the covariance.
  template <class Channels>
  auto errors(const Channels& channels, bool reweighted) const {
    return channels.errors(inverse_, reweighted ? reweighted_innovation_covariance() : predicted_covariance(),
                           reweighted ? channels.lambda : channels.tau2);
  }

  /// The covariance is Joseph's, of the robust gain K = P⁻Cᵀ S⁻¹ under the predicted scales.
  Posterior<Number, N, M> posterior(bool reweighted) const {
    if constexpr (SensorFit::kIsDirect && !kHasProcess) {
      Small<Number, M> E;
      if (differences_hold(reweighted, E)) [[likely]]
        return {shift(), covariance_by_difference(reweighted), E};
    }
    return apart_with([reweighted](const Regression& all) { return all.written_out_posterior(reweighted); }, *this);
  }

  // Where each row has its own channel, with Δ = S⁻¹ diag(λ - τ²) S⁻¹, the covariance is P⁻ - P⁻Cᵀ (S⁻¹ + Δ) C P⁻, and
  // S⁻¹ S_τ S⁻¹ in E is S⁻¹ - Δ. Those differences will do unless they cancel.

  /// Gives E too.
  bool differences_hold(bool reweighted, Small<Number, M>& E) const {
    const auto tau2 = reweighted ? v.lambda : v.tau2;
    const auto excess = v.lambda - tau2;
    const auto delta = product<Small<Number, M>>(squares(inverse_), 1, excess);
    Mask<Number> cancels = Number(T(1)) < Number(T(0));
    E = Small<Number, M>::from(rows(), [&](int i) {
      const Number own = v.e(i) * v.e(i) + tau2(i);
      cancels = either(cancels, tau2(i) * kMildRatio<T> < S0_(i, i));
      if constexpr (kWeighs) cancels = either(cancels, own * kMildRatio<T> < v.lambda(i));
      return own + v.lambda(i) * ((excess(i) - tau2(i)) * inverse_(i, i) - v.lambda(i) * delta(i));
    });
    return !any(cancels);
  }
  Mat<Number, N, N> covariance_by_difference(bool reweighted) const {
    return less_congruence<kWeighs>(P_, PCt_, inverse_, v.lambda - (reweighted ? v.lambda : v.tau2));
  }

  Mat<Number, N> shift() const { return product<Mat<Number, N>>(reweighted_PCt(), 1, alpha_); }

 private:
  int rows() const { return r_.rows(); }

  /// Where the measurement leads, row i sees this state, and P Cᵀ is those columns of P.
  int state_of(int i) const { return at_most(i, P_.rows() - 1); }
  Tall leading_columns() const {
    Tall columns(P_.rows(), rows(), {});
    each<M>(rows(), [&](int j) { columns.set_column(j, P_.column(state_of(j)) * Ct_(state_of(j), j)); });
    return columns;
  }

  template <class Body>
  void each_set(const Body& body) {
    body(v);
    if constexpr (kHasProcess) body(w);
  }

  Square reweighted_innovation_covariance() const {
    if constexpr (kHasProcess) return w.added_to(v.added_to(S0_, v.lambda), w.lambda - w.tau2);
    return v.added_to(S0_, v.lambda);
  }

  decltype(auto) reweighted_PCt() const {
    if constexpr (kHasProcess) {
      return product<Tall>(scale_columns(*B_, w.lambda - w.tau2), rows(), transposed(w.G), PCt_);
    } else {
      return (PCt_);
    }
  }

  Posterior<Number, N, M> written_out_posterior(bool reweighted) const {
    const Tall PCt = reweighted_PCt();
    const auto K = product<Tall>(PCt, rows(), inverse_);
    const Square R = v.added_to(extra_ ? *extra_ : Square(rows(), rows()), reweighted ? v.lambda : v.tau2);
    auto prior = P_;
    if constexpr (kHasProcess) {
      if (reweighted) prior = gram(*B_, w.lambda - w.tau2, P_);
    }
    return {shift(), joseph(prior, Ct_, reweighted ? PCt : PCt_, K, product<Tall>(K, rows(), R)),
            errors(v, reweighted)};
  }

  const Mat<Number, N, N>& P_;
  Tall Ct_;
  Small<Number, M> r_;
  const Square* extra_;
  const Mat<Number, N, P>* B_;
  Tall PCt_;
  Square S0_;
  Square inverse_;
  Small<Number, M> alpha_;
};

/// Where each row has a channel of its own, and there are no others.
template <class Number, int N, int M, class Rules, class States>
auto direct_regression(const Belief<Number, N>& prior, const Measurement<Number, N, M>& z, const Rules& rules,
                       const States& predicted) {
  const auto v = [&] { return ChannelFit<Number, M, Rules, Direct>{rules, predicted, z.seen, {}}; };
  return Regression<Number, N, M, decltype(v()), NoChannels>(prior, z, v, kNoChannels);
}

/// The channels of the latest predict, some of which may be open to reweighting.
template <class Number, int N, int P, class Rules>
struct OpenProcess {
  static constexpr int kNoises = P;
  static constexpr bool kAdapts = Rules::kWeighs || Rules::kTracks;

  const Rules& rules;
  typename Rules::template States<Number> predicted;
  Buffer<Mask<Number>, P> open;
  Mat<Number, N, P> B;
};

/// Calls body(regression, z), with G written out for the sensor's channels and for the process's.
template <class Number, int N, int M, class Rules, class States, class Process, class Body>
auto with_loaded_regression(const Belief<Number, N>& prior, const Measurement<Number, N, M>& z, const States& predicted,
                            const Rules& rules, const Process& process, const Body& body) {
  const Coupling<Number, M> coupling = z.loading();
  const Buffer<Mask<Number>, M> all(z.rows(), Number(ScalarOf<Number>(0)) < Number(ScalarOf<Number>(1)));
  const auto v = [&] { return loaded_fit(rules, predicted, all, coupling.G, z.is_coupled); };
  if constexpr (Process::kAdapts) {
    const auto CB = Small<Number, M, Process::kNoises>::from(z.rows(), process.B.cols(),
                                                             [&](int i, int j) { return dot(z.Ct, i, process.B, j); });
    const auto w = [&] { return loaded_fit(process.rules, process.predicted, process.open, CB, true); };
    Regression<Number, N, M, decltype(v()), decltype(w()), Process::kNoises> regression(prior, z, v, w, &coupling.extra,
                                                                                        &process.B);
    return body(regression, z);
  } else {
    Regression<Number, N, M, decltype(v()), NoChannels> regression(prior, z, v, kNoChannels, &coupling.extra);
    return body(regression, z);
  }
}

/// Calls body(regression, z) for a measurement, whose sensor has these rules and predicted states.
/// process() returns an OpenProcess.
template <class Number, int N, int M, class Rules, class States, class Process, class Body>
auto with_regression(const Belief<Number, N>& prior, const Measurement<Number, N, M>& z, const Rules& rules,
                     const States& predicted, bool process_open, const Process& process, const Body& body) {
  const auto direct = [&] {
    auto regression = direct_regression(prior, z, rules, predicted);
    return body(regression, z);
  };
  const auto loaded = [&prior, &rules, process, body](const auto&... own) {
    return with_loaded_regression(prior, own..., rules, process(), body);
  };
  const bool is_direct = !z.is_coupled && !rules.any_block() && !(decltype(process())::kAdapts && process_open);
  return usually(is_direct, direct, loaded, z, predicted);
}

HVKF_STEP_CODE_END
}  // namespace hvkf::detail
