#pragma once

#include <type_traits>

#include "hvkf/detail/entrywise.hpp"
#include "hvkf/detail/product.hpp"

namespace hvkf::detail {
HVKF_STEP_CODE_BEGIN

/// G is the identity: each row of the measurement has a channel and a weight of its own.
struct Direct {};

/// A set of noise channels within one update, which reach the measurement through the columns of G.
template <class Number, int Size, class Rules, class Loading>
struct ChannelFit {
  static constexpr bool kWeighs = Rules::kWeighs;
  static constexpr bool kIsDirect = std::is_same_v<Loading, Direct>;
  using Values = typename Rules::template Values<Number>;

  const Rules& rules;
  typename Rules::template States<Number> predicted;  // by the tracker
  Buffer<Mask<Number>, Size> seen;
  [[no_unique_address]] Loading G;
  bool spans_rows = false;

  Values tau2 = rules.template scales<Number>(predicted);  // τ²⁻
  Values lambda = tau2;                                    // the variance that the loss gives this sample
  Values e = Values(tau2.rows());                          // the residual
  Values next_lambda = tau2;

  /// λ = 1 / weight, from squared residuals.
  /// A channel that spans several rows would drown the rest of S in rounding, so its weight has a floor.
  Values weigh(const Values& squares) const {
    if constexpr (kIsDirect) {
      return rules.separate_variances(predicted, squares, seen);
    } else {
      using T = ScalarOf<Number>;
      constexpr T kLargestRatio = sizeof(T) == sizeof(float) ? T(1e5) : T(1e11);
      Values free = rules.variances(predicted, squares, seen);
      if (!spans_rows) return free;
      return free.zip(
          tau2, [](const Number& variance, const Number& scale) { return at_most(variance, scale * kLargestRatio); });
    }
  }

  /// S + G diag(variances) Gᵀ.
  template <class Square>
  Square added_to(const Square& S, const Values& variances) const {
    if constexpr (kIsDirect) {
      return plus_diagonal(S, variances);
    } else {
      return gram(G, variances, S);
    }
  }

  /// gᵢᵀ times column j of `matrix`.
  template <class Matrix>
  Number along(int i, const Matrix& matrix, int j = 0) const {
    if constexpr (kIsDirect) {
      return matrix(i, j);
    } else {
      return dot(G, i, matrix, j);
    }
  }

  /// eᵢ = λᵢ gᵢᵀ α.
  template <class Column>
  void explain(const Column& alpha) {
    if constexpr (kIsDirect) e = scale_rows(alpha, lambda);
    if constexpr (!kIsDirect) e = scale_rows(dots<Values>(G, alpha), lambda);
  }

  /// The realised errors Eᵢ = eᵢ² + τᵢ² - 2 τᵢ² hᵢᵀ gᵢ + hᵢᵀ S_τ hᵢ, with hᵢ = λᵢ S⁻¹ gᵢ. `believed` stands for τ².
  template <class Square>
  Values errors(const Square& inverse, const Square& S_tau, const Values& believed) const {
    using Columns = Mat<Number, Square::kRows, Size, Square::kWidth>;
    Columns H;
    if constexpr (kIsDirect) H = scale_columns(inverse, lambda);
    if constexpr (!kIsDirect) H = scale_columns(product<Columns>(inverse, G.cols(), G), lambda);
    const auto SH = product<Columns>(S_tau, H.cols(), H);
    return Values::from(H.cols(), [&](int i) {
      return e(i) * e(i) + (believed(i) - (believed(i) + believed(i)) * along(i, H, i)) + dot(H, i, SH, i);
    });
  }
};

/// The fit of channels with the loading G, of which those are seen that are `open` and have a column that is not zero.
template <class Rules, class States, class Number, int M, int Size>
ChannelFit<Number, Size, Rules, Small<Number, M, Size>> loaded_fit(const Rules& rules, const States& predicted,
                                                                   Buffer<Mask<Number>, Size> open,
                                                                   const Small<Number, M, Size>& G, bool spans_rows) {
  each<Size>(G.cols(), [&](int j) { open[j] = open[j] && Number(ScalarOf<Number>(0)) < dot(G, j, G, j); });
  return {rules, predicted, open, G, spans_rows};
}

/// In place of the process channels, where none is open to reweighting.
struct NoChannels {
  static constexpr bool kWeighs = false;
};
inline constexpr auto kNoChannels = [] { return NoChannels{}; };

HVKF_STEP_CODE_END
}  // namespace hvkf::detail
