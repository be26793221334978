#pragma once

#include <type_traits>
#include <utility>

#include "hvkf/detail/belief.hpp"
#include "hvkf/detail/definite.hpp"
#include "hvkf/solver/channel_fit.hpp"

namespace hvkf::detail {
HVKF_STEP_CODE_BEGIN

/// The paper's lifted regression, in measurement space. A pass here equals one of IRLS on the whole regression, costs
/// nothing in the number of states, and needs no factor of the covariance.
/// v are the sensor's channels, and w those of the latest predict. The prior holds w at τ², so w adds only λ - τ².
template <class Number, int M, class SensorFit, class ProcessFit = NoChannels>
class ResidualFit {
  using T = ScalarOf<Number>;

 public:
  using Values = typename SensorFit::Values;
  using Square = Mat<Number, M, M, Values::kWidth>;
  static constexpr bool kHasProcess = !std::is_same_v<ProcessFit, NoChannels>;
  static constexpr bool kWeighs = SensorFit::kWeighs || ProcessFit::kWeighs;

  SensorFit v;
  [[no_unique_address]] ProcessFit w;
  Mask<Number> definite = Number(T(0)) < Number(T(1));  ///< Whether every S so far was positive definite.

  /// `seen` is C P Cᵀ, and `extra` the noise that no channel holds. sensor() and process() make v and w in place.
  HVKF_INLINE ResidualFit(Square seen, const Values& r, const auto& sensor, const auto& process,
                          const Square* extra = nullptr)
      : v(sensor()), w(process()), r_(r), extra_(extra), S0_(std::move(seen)) {
    if constexpr (!SensorFit::kIsDirect) S0_ = S0_ + *extra;
  }

  /// S = S₀ + G diag(λ) Gᵀ,  α = S⁻¹ r,  eᵢ = λᵢ gᵢᵀ α,  with G = [C B, D].
  void pass() {
    inverse_ = reweighted_innovation_covariance();
    definite = both(definite, invert_definite(inverse_));
    const auto alpha = product<Values>(inverse_, 1, r_);
    each_set([&](auto& channels) { channels.explain(alpha); });
  }

  /// e_v = D⁻¹ r; with rows missing, the least e_v that explains the rest.
  void blame_sensor() {
    if constexpr (SensorFit::kIsDirect) {
      v.e = r_;
    } else {
      auto inverse = v.added_to(*extra_, Values::constant(rows(), Number(T(1))));
      invert_definite(inverse);
      v.e = dots<Values>(v.G, product<Values>(inverse, 1, r_));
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
    const auto moves = [&](auto last, auto next) { return last * tolerance < magnitude_of(next - last); };
    Mask<Number> moving = Number(T(1)) < Number(T(0));
    each_set([&](auto& channels) {
      channels.next_lambda = channels.weigh(squares(channels));
      moving = either(moving, any_entry(moves, channels.lambda, channels.next_lambda));
    });
    if (!any(moving)) return false;
    each_set([&](auto& channels) {
      channels.lambda = channels.next_lambda.zip(
          channels.lambda, [&](const auto& next, const auto& last) { return select(moving, next, last); });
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

  /// The robust gain K = P⁻Cᵀ S⁻¹.
  template <class Tall>
  Tall gain(const Tall& PCt) const {
    const auto S = [&] { return reweighted_innovation_covariance(); };
    return right_divided(PCt, S, inverse_);
  }
  /// K r.
  template <int N>
  Mat<Number, N> shift(const Mat<Number, N, M>& K) const {
    return product<Mat<Number, N>>(K, 1, r_);
  }

  // Where each row has its own channel, with Δ = S⁻¹ diag(λ - τ²) S⁻¹, the covariance is P⁻ - P⁻Cᵀ (S⁻¹ + Δ) C P⁻, and
  // S⁻¹ S_τ S⁻¹ in E is S⁻¹ - Δ. Those differences will do unless they cancel.

  /// Gives E too.
  bool differences_hold(bool reweighted, Values& E) const {
    const Values& believed = reweighted ? v.lambda : v.tau2;
    const auto realised = [](auto e, auto tau2, auto lambda, auto inverse, auto delta) {
      return e * e + tau2 + lambda * ((lambda - tau2 - tau2) * inverse - delta * lambda);
    };
    E = entrywise(realised, v.e, believed, v.lambda, diagonal_of(inverse_),
                  product<Values>(squares(inverse_), 1, v.lambda - believed));
    const auto cancels = [](auto e, auto tau2, auto lambda, auto variance) {
      const auto in_covariance = tau2 * kMildRatio<T> < variance;
      return kWeighs ? either(in_covariance, (e * e + tau2) * kMildRatio<T> < lambda) : in_covariance;
    };
    return !any(any_entry(cancels, v.e, believed, v.lambda, diagonal_of(predicted_covariance())));
  }
  template <int N>
  Mat<Number, N, N> covariance_by_difference(const Mat<Number, N, N>& P, const Mat<Number, N, M>& PCt,
                                             const Mat<Number, N, M>& K, bool reweighted) const {
    const auto S = [&] { return reweighted_innovation_covariance(); };
    return less_congruence<kWeighs>(P, PCt, S, K, v.lambda - (reweighted ? v.lambda : v.tau2));
  }

 protected:
  int rows() const { return r_.rows(); }
  const Square& inverse() const { return inverse_; }
  /// The sensor's noise, with its channels at these variances.
  Square noise(const Values& variances) const {
    return v.added_to(extra_ ? *extra_ : Square(rows(), rows()), variances);
  }

 private:
  template <class Body>
  void each_set(const Body& body) {
    body(v);
    if constexpr (kHasProcess) body(w);
  }

  Square reweighted_innovation_covariance() const {
    if constexpr (kHasProcess) return w.added_to(v.added_to(S0_, v.lambda), w.lambda - w.tau2);
    return v.added_to(S0_, v.lambda);
  }

  Values r_;
  const Square* extra_;
  Square S0_;
  Square inverse_;
};

/// For a whole sample, under UsualRules.
template <class Number, int M, int Width, class Rules, class States>
auto usual_fit(const Mat<Number, M, M, Width>& seen, const Mat<Number, M, 1, Width>& r, const Rules& rules,
               const States& states) {
  const auto v = [&] {
    return ChannelFit<Number, M, Rules, Direct>{rules, rules.predict(states), {M, Mask<Number>(true)}, {}};
  };
  return ResidualFit<Number, M, decltype(v())>(seen, r, v, kNoChannels);
}

HVKF_STEP_CODE_END
}  // namespace hvkf::detail
