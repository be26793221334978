#pragma once

#include "hvkf/core/filter_state.hpp"

// Changes of the belief that are no step of the process: what was learned and the clock stay.
namespace hvkf::detail {

/// The mean becomes `mean`, and a deviation from it G times what it was, plus fresh.belief's. fresh.unknown is added.
template <class Filter, class Recorder, class T, int N, class Chart>
Status transform_belief(Filter& filter, Recorder& recorder, const Mat<T, N, N>& G, const Start<T, N, Chart>& fresh) {
  const int n = filter.states();
  Transition<T, N, Filter::kNoises> step;
  step.A = G;
  step.B = Mat<T, N, Filter::kNoises>(n, filter.noises());
  step.drive = fresh.belief.x;
  step.extra = step.nominal = fresh.belief.P;
  step.dt = 0;
  step.drive_is_mean = step.has_extra = true;
  if (const Status status = filter.core.transform(step, filter.clock, recorder); status != Status::ok) return status;
  filter.diffuse = filter.diffuse.through(G).with([&](int i) { return fresh.unknown.touches(i); });
  filter.chart = fresh.chart;
  if constexpr (Recorder::kRecords) {
    if (fresh.unknown.any())
      recorder.forgot(Mat<T, N>::from(n, [&](int i) { return T(fresh.unknown.touches(i) ? 1 : 0); }));
  }
  filter.settle(recorder);
  return Status::ok;
}

/// x becomes G x + b.
template <class Filter, class Recorder, class T, int N>
Status transform_affine(Filter& filter, Recorder& recorder, const MatrixArg<N, N, T>& G, const VectorArg<N, T>& b) {
  const int n = filter.states();
  Mat<T, N, N> map;
  Mat<T, N> offset;
  if (const Status status = first_fault(load(map, G, n, n), load(offset, b, n, 1)); status != Status::ok) return status;
  if (!G.given()) map = Mat<T, N, N>::identity(n);
  Start<T, N, typename Filter::Chart> fresh{{filter.core.mean(), Mat<T, N, N>(n, n)}, {}, filter.chart, {}};
  const auto recentring = fresh.chart.recentre(fresh.belief.x);
  fresh.belief.x = product<Mat<T, N>>(map, 1, fresh.belief.x, offset);
  (void)fresh.chart.recentre(fresh.belief.x);
  return transform_belief(filter, recorder, product<Mat<T, N, N>>(map, n, recentring), fresh);
}

/// The listed states take their covariance from the prior, and their mean too if it gives one.
template <class Filter, class Recorder, int N, class GivenPrior, class T = typename Filter::Scalar>
Status replace_states(Filter& filter, Recorder& recorder, const Subset<N>& listed, const GivenPrior& given) {
  const int n = filter.states();
  if (!listed.fits(n)) return Status::invalid_channel;
  Start<T, N, typename Filter::Chart> fresh{{}, {}, filter.chart, {}};
  Mat<T, N> mean = filter.core.mean();
  const auto recentring = fresh.chart.recentre(mean);
  const Prior<N, T>& prior = fresh.chart.in_coordinates(given);
  if (const Status status = prepare_prior(prior, n, fresh.belief, fresh.unknown); status != Status::ok) return status;
  const auto among = [&](bool in, const auto& matrix) {
    return Mat<T, N, N>::from(
        n, n, [&](int i, int j) { return listed.contains(i) == in && listed.contains(j) == in ? matrix(i, j) : T(0); });
  };
  fresh.belief = {
      Mat<T, N>::from(n, [&](int i) { return listed.contains(i) && prior.x.given() ? fresh.belief.x(i) : mean(i); }),
      among(true, fresh.belief.P)};
  fresh.unknown = Diffuse<T, N>(Small<T, N, N>::of(among(true, fresh.unknown.basis())));
  const auto kept = product<Mat<T, N, N>>(among(false, Mat<T, N, N>::identity(n)), n, recentring);
  (void)fresh.chart.recentre(fresh.belief.x);
  return transform_belief(filter, recorder, kept, fresh);
}

}  // namespace hvkf::detail
