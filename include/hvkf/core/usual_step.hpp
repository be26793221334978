#pragma once

#include "hvkf/core/filter_state.hpp"
#include "hvkf/core/measurement.hpp"
#include "hvkf/core/prepared_sensor.hpp"
#include "hvkf/core/reading.hpp"
#include "hvkf/update.hpp"

// The usual step, with none of the tests and copies that the rare ones need: a filter that has started, a linear model,
// and a whole sample of independent values. Each function gives what the general path gives, to rounding. On meeting
// anything else, a fault too, it returns false and has changed nothing; the general path then takes the step.
namespace hvkf::detail {
HVKF_STEP_CODE_BEGIN

template <class Filter, class Recorder, int... Sizes>
concept HasUsualSteps =
    kFavoursSpeed && kFuses<Filter, Recorder, Sizes...> && Filter::Chart::kIsFlat && Filter::Core::kHasUsualSteps;

template <class Filter, class Recorder, class Model>
concept HasUsualUpdate = kIsLinearSensor<Model> && HasUsualSteps<Filter, Recorder, Model::kSize>;

template <class Filter>
bool is_usual(const Filter& filter) {
  return !filter.diffuse.any() && !filter.chart.wrap;
}

// The caller moves the clock.

/// A preset's own step.
template <class Filter, class T, int N, int P>
bool usual_predict_by(Filter& filter, const Transition<T, N, P>& step, const Mat<T, N>& drive) {
  if (!filter.core.usual_predict(step.A, drive, step.nominal)) return false;
  filter.latest_B.set_own(step.B);
  return true;
}

template <class Filter, class T, int N, int P>
bool usual_predict_by(Filter& filter, const LinearProcess<N, P, T>& process) {
  if (check_step(process, N, P) != Status::ok || !process.A.given()) return false;
  const auto B = as_factor<Mat<T, N, P>>(process.B);
  const auto Q = product<Mat<T, N, N>, Part::half>(B, N, transposed(in_memory(process.B)));
  if (!filter.core.usual_predict(as_factor<Mat<T, N, N>>(process.A), Mat<T, N>::load(process.drive), Q)) return false;
  filter.latest_B.set(Mat<T, N, P>::load(process.B));
  return true;
}

/// Under a kinematic model.
template <class Filter, class Model, class T>
bool usual_predict_by(Filter& filter, const Model& model, T dt) {
  if (!(dt > 0 && model.valid())) return false;
  const auto step = model.chain_step(dt);
  if (!filter.core.usual_predict(step.A, Mat<T, Filter::kStates>(), step.nominal)) return false;
  filter.latest_B.set(step.B);
  return true;
}

/// `Leads` is sensor.leads().
template <bool Leads, class Filter, class Channels, class Given, class T, int N, int M>
bool usual_update_on(Filter& filter, const PreparedSensor<LinearSensor<N, M, T>>& sensor, Channels& channels,
                     const VectorArg<M, T>& y, const Given& sample, UpdateReport<T, M>& report) {
  using Values = Short<T, M>;
  filter.core.make_whole();
  Reading<T, M> reading(sensor.noise());
  if (!is_usual(filter) || sensor.model().wrap_residual || !reading.take_usual(y, sample)) return false;
  const auto factors = Values::of(reading.whitening.factors);
  const auto predicted = Leads ? top_of<Values>(filter.core.mean()) : dots<Values>(sensor.rows(), filter.core.mean());
  const auto innovation = Values::of(reading.y) - predicted;
  const UsualMeasurement<T, N, M, Leads> z{sensor.rows(), factors, scale_rows(innovation, factors)};
  // One test shows that the values are there, in range, and within the scalar's resolution.
  if (!all_at_most(squares(z.r) + squares(scale_rows(predicted, factors)), kResolved<T> * kResolved<T>)) return false;
  if (!filter.core.usual_correct(z, channels, report)) return false;
  report.open(unpacked(innovation), unpacked(z.r), reading.whitening.unit, reading.seen);
  return true;
}

// Each of those is compiled as one function.

template <class Filter>
inline constexpr bool kIsScalar = packet_width<typename Filter::Scalar>(Filter::kStates) == 1;

template <class Filter, class... Process>
bool usual_predict(Filter& filter, const Process&... process) {
  return is_usual(filter) && filter.core.process().nominal() &&
         fused_apart<kIsScalar<Filter>>([](auto&... all) { return usual_predict_by(all...); }, filter, process...);
}

template <class Filter, class Prepared, class... Rest>
bool usual_update(Filter& filter, const Prepared& sensor, Rest&... rest) {
  if constexpr (Prepared::Model::kSize < Filter::kStates && !kIsScalar<Filter>) {
    if (sensor.leads())
      return fused_apart([](auto&... all) { return usual_update_on<true>(all...); }, filter, sensor, rest...);
  }
  return fused_apart<kIsScalar<Filter>>([](auto&... all) { return usual_update_on<false>(all...); }, filter, sensor,
                                        rest...);
}

HVKF_STEP_CODE_END
}  // namespace hvkf::detail
