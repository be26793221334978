#pragma once

#include <type_traits>
#include <utility>

#include "hvkf/core/filter_state.hpp"
#include "hvkf/model/nonlinear.hpp"

// The way of a predict: check, linearise, advance, commit.
namespace hvkf::detail {
HVKF_STEP_CODE_BEGIN

/// Takes a step in linear form, after which the clock reads `then` and the coordinates are those of `chart`.
template <class Filter, class Recorder, class T, int N, int P>
Status advance(Filter& filter, Recorder& recorder, const Transition<T, N, P>& step, const Mat<T, N>& drive,
               const Clock<T>& then, const typename Filter::Chart& chart) {
  if (const Status status = filter.core.predict(step, drive, then, recorder); status != Status::ok) return status;
  if (filter.diffuse.any()) rarely([&] { filter.diffuse = filter.diffuse.through(step.A); });
  if constexpr (!Filter::Chart::kIsFlat) filter.chart = chart;
  filter.latest_B.set(step.B);
  filter.set_clock(then);
  filter.settle(recorder);
  return Status::ok;
}

/// A result that is not finite is the model's fault if that was not.
template <class Step>
Status with_cause(Status status, const Step& step) {
  if (status != Status::overflow) return status;
  return rarely([&] { return step.finite() ? Status::overflow : Status::non_finite; });
}

template <class Filter, class Recorder, class T, int N, int P>
Status predict_linear(Filter& filter, Recorder& recorder, const LinearProcess<N, P, T>& process, const Clock<T>& then,
                      bool has_inputs = false) {
  static_assert(Filter::Chart::kIsFlat, "hvkf: a state on a manifold needs a NonlinearProcess, written on that state");
  if (const Status status = check_step(process, filter.states(), filter.noises()); status != Status::ok) return status;
  Transition<T, N, P> step(process, filter.states(), filter.noises());
  step.has_inputs = has_inputs;
  return with_cause(advance(filter, recorder, step, step.drive, then, filter.chart), step);
}

template <class Filter, class Recorder, int N, int P, class Function, class Noise, class Method, class T,
          class... Inputs>
Status predict_nonlinear(Filter& filter, Recorder& recorder,
                         const NonlinearProcess<N, P, Function, Noise, Method>& model, T dt, const Clock<T>& then,
                         const Inputs&... inputs) {
  static_assert(N == Filter::kStates && P == Filter::kNoises,
                "hvkf: the process model has other sizes than the filter");
  const int n = filter.states();
  auto chart = filter.chart;
  const auto& f = chart.step_along(model.f, filter.core.mean(), dt, inputs...);
  const auto fit = linearise<N>(f, model.linearisation, filter, filter.core.mean(), n, chart.wrap, dt, inputs...);
  if (!fit.fits) return Status::wrong_size;
  const auto B = noise_factor(model, filter.chart.state(filter.core.mean()), dt, inputs...);
  Transition<T, N, P> step;
  step.A = Mat<T, N, N>::from(n, n, transposed(fit.slope));
  step.drive = Mat<T, N>::of(fit.value);
  step.drive_is_mean = true;
  step.has_inputs = sizeof...(Inputs) > 0;
  step.dt = dt;
  step.has_extra = fit.extra.has_value();
  if (fit.extra) step.extra = Mat<T, N, N>::of(*fit.extra);
  if (const Status status = copy_in(step.B, B, n, filter.noises()); status != Status::ok) return status;
  step.complete();
  return with_cause(advance(filter, recorder, step, step.drive, then, chart), step);
}

/// A step of length dt under a kinematic, nonlinear or user's model.
template <class Filter, class Recorder, class Model, class T, class... Inputs>
Status predict_by_model(Filter& filter, Recorder& recorder, const Model& model, T dt, const Clock<T>& then,
                        const Inputs&... inputs) {
  constexpr bool kIsLinear = ProcessModel<Model, Filter::kStates, Filter::kNoises, T, Inputs...>;
  static_assert(IsNonlinearProcess<Model> || kIsLinear,
                "hvkf: this is not a process model of the filter's sizes and scalar; a model is a NonlinearProcess, or "
                "has discretise(dt, inputs...) that returns a LinearProcess<states, noises, scalar>");
  const Status fault = first_fault(check_step_length(dt), fault_of_model(model));
  if (fault != Status::ok) return fault;
  if (dt == 0) {
    filter.set_clock(then);
    if constexpr (Recorder::kRecords) recorder.paused();
    return Status::ok;
  }
  if constexpr (IsNonlinearProcess<Model>) {
    return predict_nonlinear(filter, recorder, model, dt, then, inputs...);
  } else if constexpr (HasChainStep<Filter, Model, Inputs...>) {
    const Transition<T, Filter::kStates, Filter::kNoises> step(model.chain_step(dt), dt);
    return with_cause(advance(filter, recorder, step, step.drive, then, filter.chart), step);
  } else if constexpr (kIsLinear) {
    auto process = model.discretise(dt, inputs...);
    process.dt = dt;
    return predict_linear(filter, recorder, process, then, sizeof...(Inputs) > 0);
  }
}

/// The clock at `time`, and the length of the step to it: none, if the clock has not been set.
template <class Filter, class Time, class T = typename Filter::Scalar>
std::pair<Clock<T>, T> step_until(const Filter& filter, Time time) {
  static_assert(std::is_arithmetic_v<Time>, "hvkf: predict_to takes the model, then the time as a number");
  const bool now = filter.clock_set && filter.clock.reads(time);
  const auto then = now ? filter.clock : Clock<T>::at(time);
  return {then, then.since(filter.clock_set ? filter.clock : then)};
}

template <class Filter, class Recorder, class Model, class Time, class... Inputs>
Status predict_until(Filter& filter, Recorder& recorder, const Model& model, Time time, const Inputs&... inputs) {
  const auto [then, dt] = step_until(filter, time);
  return predict_by_model(filter, recorder, model, dt, then, inputs...);
}

HVKF_STEP_CODE_END
}  // namespace hvkf::detail
