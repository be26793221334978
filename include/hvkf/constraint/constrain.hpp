#pragma once

#include "hvkf/constraint/projection.hpp"
#include "hvkf/filter.hpp"
#include "hvkf/model/geometry.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

/// A smoother takes the rows as measurements, with their allowance as noise. What is left of the move, it takes for a
/// step of the state: its linear model has no other way to follow a curve.
template <class Recorder, class T, int N, int M>
void record_equality(Recorder& recorder, const Projection<T, N, M>& projection, const Mat<T, N, N>& P,
                     Diffuse<T, N> unknown) {
  Belief<T, N> change{Mat<T, N>(P.rows()), P};
  for (int i = 0; i < projection.Ct.cols(); ++i) {
    recorder.constrained(projection.Ct.column(i), projection.residual(i), projection.allowance(i));
    unknown.observe(change, projection.Ct.column(i), projection.residual(i), projection.allowance(i));
  }
  recorder.moved(change.x);
}

template <class Filter, class Recorder, int M, class Function, class T>
Status impose(Filter& filter, Recorder& recorder, const Constraint<M, Function, T>& constraint) {
  static_assert(std::is_same_v<T, typename Filter::Scalar>, "hvkf: the constraint has another scalar than the filter");
  auto belief = filter.core.belief();
  belief.P = mirrored(belief.P);
  belief.whole = true;
  Projection<T, Filter::kStates, M> projection;
  if (const Status status = constraint.check(); status != Status::ok) return status;
  const Status status =
      projection.solve(filter.chart.sensor_function(constraint.g), constraint, belief, filter.diffuse);
  if (status != Status::ok || !projection.moved) return status;
  if constexpr (Recorder::kRecords) {
    if (constraint.is_equality) record_equality(recorder, projection, belief.P, filter.diffuse);
    if (!constraint.is_equality) recorder.moved(projection.mean - belief.x);
  }
  if (constraint.is_equality) {
    filter.core.project(projection.G);
    filter.diffuse = projection.unknown;
  }
  filter.core.set_mean(projection.mean);
  filter.settle(recorder);
  return Status::ok;
}

/// The same for an estimate, in its filter's kind of chart.
template <class Chart, int M, class Function, class T>
Status impose_on_estimate(typename Chart::Estimate& estimate, const Constraint<M, Function, T>& constraint) {
  constexpr int kStates = Geometry<typename Chart::State>::kDimension;
  Start<T, kStates, Chart> start;
  const int n = static_cast<int>(estimate.P.rows());
  if (const Status status = start.take({.x = estimate.x, .P = estimate.P}, n); status != Status::ok) return status;
  Projection<T, kStates, M> projection;
  const Status status =
      projection.solve(start.chart.sensor_function(constraint.g), constraint, start.belief, start.unknown);
  if (status != Status::ok || !projection.moved) return status;
  estimate.x = start.chart.state(projection.mean);
  if (constraint.is_equality) {
    estimate.P =
        start.chart.covariance(projection.mean, propagate(projection.G, start.belief.P, start.belief.P * T(0)));
    projection.unknown.mark(estimate.P);
  }
  return Status::ok;
}

}  // namespace detail

/// Brings the filter's estimate to the likeliest state that meets an equality() or bounds(), now.
/// An equality is knowledge: it takes away the variance across it, and a smoother carries it back to earlier steps.
/// Bounds move the mean alone.
template <class AnyFilter, int M, class Function, class T>
[[nodiscard]] Result constrain(AnyFilter& filter, const detail::Constraint<M, Function, T>& constraint) {
  return detail::Access::step(
      filter, [&](auto& state, auto& recorder) { return detail::impose(state, recorder, constraint); },
      constraint.size());
}

}  // namespace hvkf::inline HVKF_LAYOUT
