#pragma once

#include "hvkf/core/filter_state.hpp"
#include "hvkf/core/recorder.hpp"

// Changes of the belief that are no step of the process: what was learned and the clock stay.
namespace hvkf::detail {

/// The mean becomes `mean`, and a deviation from it G times what it was, plus fresh.belief's. fresh.unknown is added.
template <class Filter, class Recorder, class T, int N, class Chart>
Status transform_belief(Filter& filter, Recorder& recorder, const Mat<T, N, N>& G, const Start<T, N, Chart>& fresh) {
  const int n = G.rows();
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
  if (n != G.cols())
    filter.latest_B.set(product<Mat<T, N, Filter::kNoises>>(G, filter.noises(), filter.latest_B.get()));
  if constexpr (Recorder::kRecords) {
    if (fresh.unknown.any())
      recorder.forgot(Mat<T, N>::from(n, [&](int i) { return T(fresh.unknown.touches(i) ? 1 : 0); }));
  }
  filter.settle(recorder);
  return Status::ok;
}

/// The belief becomes this one, which is finite.
template <class Filter>
void replace_estimate(Filter& filter, const typename Filter::Chart::Estimate& estimate) {
  using Square = Mat<typename Filter::Scalar, Filter::kStates, Filter::kStates>;
  const int n = filter.states();
  Start<typename Filter::Scalar, Filter::kStates, typename Filter::Chart> fresh{{}, {}, filter.chart, {}};
  fresh.belief = {fresh.chart.move_to(estimate.x, n), Square::of(estimate.P)};
  NoRecorder none;
  (void)transform_belief(filter, none, Square(n, n), fresh);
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

/// Keeps the states that `is_kept` names, and puts those of `added` after them.
template <class Filter, class Recorder, class IsKept, class T = typename Filter::Scalar>
Status select_states(Filter& filter, Recorder& recorder, const IsKept& is_kept, const Belief<T, kDynamic>& added,
                     const Diffuse<T, kDynamic>& unknown) {
  static_assert(Filter::kStates == kDynamic, "hvkf: to add or remove states, give the filter a Dynamic number of them");
  int kept = 0;
  for (int j = 0; j < filter.states(); ++j) kept += is_kept(j) ? 1 : 0;
  const int n = kept + added.x.rows();
  if (n == 0) return Status::wrong_size;
  Mat<T, kDynamic, kDynamic> G(n, filter.states());
  for (int i = 0, j = 0; j < filter.states(); ++j) {
    if (is_kept(j)) G.set(i++, j, 1);
  }
  const auto corner = [&](const auto& matrix) {
    return [&](int i, int j) { return i < kept || j < kept ? T(0) : matrix(i - kept, j - kept); };
  };
  const auto mean = Mat<T, kDynamic>::from(n, [&](int i) { return i < kept ? T(0) : added.x(i - kept); });
  return transform_belief(
      filter, recorder, G,
      Start<T, kDynamic, typename Filter::Chart>{
          {product<Mat<T, kDynamic>>(G, 1, filter.core.mean(), mean), decltype(G)::from(n, n, corner(added.P))},
          Diffuse<T, kDynamic>(Small<T, kDynamic, kDynamic>::from(n, n, corner(unknown.basis()))),
          filter.chart,
          {}});
}

template <class Filter, class Recorder, class T>
Status append_states(Filter& filter, Recorder& recorder, const Prior<kDynamic, T>& prior) {
  Belief<T, kDynamic> added;
  Diffuse<T, kDynamic> unknown;
  const Status status = prepare_prior(prior, FlatChart<T, kDynamic>::states_in(prior), added, unknown);
  return status == Status::ok ? select_states(
                                    filter, recorder, [](int /*j*/) { return true; }, added, unknown)
                              : status;
}

template <class Filter, class Recorder>
Status drop_states(Filter& filter, Recorder& recorder, const Subset<kDynamic>& listed) {
  if (!listed.fits(filter.states())) return Status::invalid_channel;
  return select_states(filter, recorder, [&](int j) { return !listed.contains(j); }, {}, {});
}

}  // namespace hvkf::detail
