#pragma once

#include "hvkf/filter.hpp"
#include "hvkf/model/geometry.hpp"

// Covariance intersection (Julier and Uhlmann): P⁻¹ = ω P₁⁻¹ + (1 - ω) P₂⁻¹, with the ω that gives the least det P.
// It bounds the error whatever the two estimates share. An infinite variance says nothing of that state.
namespace hvkf::inline HVKF_LAYOUT {

template <class EstimateType>
struct [[nodiscard]] Intersection : Result, EstimateType {
  typename decltype(EstimateType::P)::Scalar weight = 1;  ///< ω, the first estimate's.
};

namespace detail {

template <class T, int N>
struct Information {
  Small<T, N, N> matrix;  // zero in the row and column of an unknown state
  Diffuse<T, N> unknown;

  Status take(const Matrix<N, N, T>& covariance, int n) {
    Belief<T, N> belief;
    if (const Status status = prepare_prior<T, N>({.P = covariance}, n, belief, unknown); status != Status::ok)
      return status;
    matrix = Small<T, N, N>::of(belief.P) + unknown.basis();
    if (!invert_definite(matrix) || !all_finite(matrix)) return Status::singular_covariance;
    matrix = matrix - unknown.basis();
    return Status::ok;
  }
};

/// The fused error is (I - K) times the first's, plus K times the second's.
template <class T, int N>
struct Intersected {
  Small<T, N, N> P;
  Small<T, N, N> K;
  Diffuse<T, N> unknown;  // to both
  T weight = 1;

  /// log det P⁻¹ is concave in ω, with the slope trace(P (P₁⁻¹ - P₂⁻¹)), whose zero is found by halving.
  Status solve(const Matrix<N, N, T>& first, const Matrix<N, N, T>& second) {
    constexpr int kHalvings = sizeof(T) == sizeof(float) ? 20 : 40;
    const int n = static_cast<int>(first.rows());
    Information<T, N> one;
    Information<T, N> two;
    if (const Status status = first_fault(one.take(first, n), two.take(second, n)); status != Status::ok) return status;
    unknown = Diffuse<T, N>(product<Small<T, N, N>>(one.unknown.basis(), n, two.unknown.basis()));
    const auto difference = one.matrix - two.matrix;
    T reach = weight = T(0.5);
    for (int halving = 0;; ++halving) {
      P = one.matrix * weight + two.matrix * (1 - weight) + unknown.basis();
      if (!invert_definite(P)) return Status::singular_covariance;
      T slope = 0;
      for (int j = 0; j < n; ++j) slope += dot(P, j, difference, j);
      if (halving == kHalvings || slope == 0) break;
      reach /= 2;
      weight += slope > 0 ? reach : -reach;
    }
    P = P - unknown.basis();
    K = product<Small<T, N, N>>(P, n, two.matrix * (1 - weight));
    return Status::ok;
  }
};

/// other ⊟ own, with angles the short way round.
template <class State, class T = typename Geometry<State>::Number, int N = Geometry<State>::kDimension>
Status difference_of(const State& other, const State& own, std::type_identity_t<Wrap<N, T>> wrap, Mat<T, N>& out) {
  if (Geometry<State>::dimension(other) != Geometry<State>::dimension(own)) return Status::wrong_size;
  out = wrapped(wrap, Mat<T, N>::of(Geometry<State>::minus(other, own)));
  return all_finite(out) ? Status::ok : Status::non_finite;
}

template <class Filter, class Recorder, class T = typename Filter::Scalar, int N = Filter::kStates>
Status intersect_into(Filter& filter, Recorder& recorder, const typename Filter::Chart::Estimate& other) {
  using Square = Mat<T, N, N>;
  if (filter.diffuse.any()) return Status::not_started;
  const int n = filter.states();
  const auto own = filter.covariance();
  Mat<T, N> difference;
  Intersected<T, N> fused;
  const Status status =
      first_fault(difference_of(other.x, filter.chart.state(filter.core.mean()), filter.chart.wrap, difference),
                  fused.solve(own, other.P));
  if (status != Status::ok) return status;
  const auto kept = Square::identity(n) - Square::of(fused.K);
  Start<T, N, typename Filter::Chart> fresh{{filter.core.mean(), {}}, {}, filter.chart, {}};
  const auto recentring = fresh.chart.recentre(fresh.belief.x);
  fresh.belief = {product<Mat<T, N>>(Square::of(fused.K), 1, difference, fresh.belief.x),
                  Square::of(fused.P) - mirrored(propagate(kept, Square::of(own), Square(n, n)))};
  return transform_belief(filter, recorder, product<Square>(kept, n, recentring), fresh);
}

}  // namespace detail

/// Two estimates of one state, an Estimate or a ManifoldEstimate, as one. If it is refused, it holds the first.
template <class EstimateType, class Space = detail::Geometry<decltype(EstimateType::x)>>
Intersection<EstimateType> intersect(
    const EstimateType& first, const std::type_identity_t<EstimateType>& second,
    std::type_identity_t<Wrap<Space::kDimension, typename Space::Number>> wrap = nullptr) {
  using Column = detail::Mat<typename Space::Number, Space::kDimension>;
  Column difference;
  detail::Intersected<typename Space::Number, Space::kDimension> fused;
  const bool fits = first.P.rows() == Space::dimension(first.x);
  const Status status =
      detail::first_fault(fits ? Status::ok : Status::wrong_size,
                          detail::difference_of(second.x, first.x, wrap, difference), fused.solve(first.P, second.P));
  if (status != Status::ok) return {status, first};
  const auto shift = detail::product<detail::Small<typename Space::Number, Space::kDimension>>(fused.K, 1, difference);
  Intersection<EstimateType> out{status, {Space::plus(first.x, to_eigen(shift)), to_eigen(fused.P)}, fused.weight};
  if constexpr (std::is_same_v<decltype(out.x), typename Space::Error>) {
    if (wrap) wrap(out.x);
  }
  fused.unknown.mark(out.P);
  return out;
}

/// The same into a filter that has started, which keeps its clock and what it has learned. To a smoother it is a step.
template <class AnyFilter>
[[nodiscard]] Result intersect(AnyFilter& filter, const typename AnyFilter::Chart::Estimate& other) {
  return detail::Access::step(
      filter, [&](auto& state, auto& recorder) { return detail::intersect_into(state, recorder, other); });
}

}  // namespace hvkf::inline HVKF_LAYOUT
