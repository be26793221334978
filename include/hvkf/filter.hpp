#pragma once

#include <concepts>
#include <type_traits>

#include "hvkf/core/predict_path.hpp"
#include "hvkf/core/transforms.hpp"
#include "hvkf/core/update_path.hpp"
#include "hvkf/core/usual_step.hpp"
#include "hvkf/expectation.hpp"
#include "hvkf/sensor.hpp"
#include "hvkf/solver/variational_core.hpp"

namespace hvkf::inline HVKF_LAYOUT {

template <int N, int P, class PolicyType, class T, class Solver>
struct FilterOptions {
  typename detail::OptionsOfPolicy<PolicyType, P, T, false>::Type process{};
  Solver solver{};
  Wrap<N, T> wrap_state = nullptr;  ///< Applied to the state after every step.
  int noises = 0;                   ///< The number of process channels where P is Dynamic. 0: as many as states.
};

/// The x and P that a predict would give. If it is refused they are the filter's own.
template <class EstimateType>
struct [[nodiscard]] Forecast : Result, EstimateType {};

/// The general filter, over N states and P process noise channels. Either may be Dynamic.
/// It holds the belief and what it has learned of the process noise; models and sensors are passed to each step.
/// A refused step changes nothing. With fixed sizes no step allocates, and none ever throws.
template <int N, int P, class PolicyType, class T = double, class SolverType = MmapSolver<T>,
          class Recorder = detail::NoRecorder, class ChartType = detail::FlatChart<T, N>>
class Filter {
  static_assert(std::floating_point<T>, "hvkf: the scalar must be float, double or long double");
  static_assert((N > 0 || N == Dynamic) && (P > 0 || P == Dynamic), "hvkf: a size must be positive, or Dynamic");
  template <class Model>
  using Values = std::type_identity_t<VectorArg<Model::kSize, T>>;
  template <class Model>
  using SampleOf = std::type_identity_t<Sample<Model::kSize, T>>;

 public:
  using Scalar = T;
  using Solver = detail::Rebind<SolverType, T>;
  using Options = FilterOptions<N, P, PolicyType, T, Solver>;
  static constexpr int kStates = N;
  static constexpr int kNoises = P;
  /// How a smoother attaches itself.
  using Chart = ChartType;
  template <class Other>
  using Recording = Filter<N, P, PolicyType, T, SolverType, Other, Chart>;

  /// Where N is Dynamic, the prior's x or P tells the number of states.
  explicit Filter(const typename Chart::Prior& prior = {}, const Options& options = {})
      : Filter(prior, options, Chart::states_in(prior)) {}

  /// Whether the prior and options are sound. If not, every step returns this status.
  [[nodiscard]] Result status() const { return {status_, misfit_}; }

  /// One step of a linear process.
  [[nodiscard]] Result predict(const LinearProcess<N, P, T>& process) {
    return predict_step(
        state_.clock.after(process.dt), [&](auto& state) { return usual_predict(state, process); },
        [&](const auto& then) { return predict_linear(state_, recorder_, process, then); });
  }

  /// A step of length dt under a kinematic, nonlinear or user's ProcessModel, which is also given the `inputs`.
  template <class Model, class... Inputs>
  [[nodiscard]] Result predict(const Model& model, std::type_identity_t<T> dt, const Inputs&... inputs) {
    return predict_model(model, state_.clock.after(dt), dt, inputs...);
  }

  /// The step up to `time`, which may have more digits than the scalar. An earlier time gives Status::too_late.
  template <class Model, class Time, class... Inputs>
  [[nodiscard]] Result predict_to(const Model& model, Time time, const Inputs&... inputs) {
    const auto [then, dt] = step_until(state_, time);
    return predict_model(model, then, dt, inputs...);
  }

  /// What those three would give. The filter stays as it is.
  Forecast<typename Chart::Estimate> forecast(const LinearProcess<N, P, T>& process) const {
    return on_copy(
        [&](State& copy, auto& none) { return predict_linear(copy, none, process, copy.clock.after(process.dt)); });
  }
  template <class Model, class... Inputs>
  Forecast<typename Chart::Estimate> forecast(const Model& model, std::type_identity_t<T> dt,
                                              const Inputs&... inputs) const {
    return on_copy([&](State& copy, auto& none) {
      return predict_by_model(copy, none, model, dt, copy.clock.after(dt), inputs...);
    });
  }
  template <class Model, class Time, class... Inputs>
  Forecast<typename Chart::Estimate> forecast_to(const Model& model, Time time, const Inputs&... inputs) const {
    return on_copy([&](State& copy, auto& none) { return predict_until(copy, none, model, time, inputs...); });
  }

  /// Takes in a measurement, whose NaN entries are missing. The sensor learns from it.
  template <class Model, class SensorPolicy>
  Update<Model::kSize, T> update(Sensor<Model, SensorPolicy>& sensor, const Values<Model>& y) {
    return update_with(sensor, y, detail::NoSample{});
  }
  template <class Model, class SensorPolicy>
  Update<Model::kSize, T> update(Sensor<Model, SensorPolicy>& sensor, const Values<Model>& y,
                                 const SampleOf<Model>& sample) {
    return update_with(sensor, y, sample);
  }

  /// The same for sensor.with(arguments...).
  template <class Model, class SensorPolicy, class... Arguments>
  Update<Model::kSize, T> update(const detail::SensorWith<Sensor<Model, SensorPolicy>, Arguments...>& sensor,
                                 const Values<Model>& y, const SampleOf<Model>& sample = {}) {
    auto update = update_with(sensor, y, sample);
    if (update.ok()) detail::note_new_model(detail::Access::channels(sensor));
    return update;
  }

  /// What the sensor should measure now, against which candidates can be scored. Nothing changes.
  template <class Model, class SensorPolicy>
  Expectation<Model::kSize, T> expect(const Sensor<Model, SensorPolicy>& sensor,
                                      const SampleOf<Model>& sample = {}) const {
    return expect_with(sensor, sample);
  }
  template <class AnySensor, class... Arguments>
  Expectation<AnySensor::kSize, T> expect(const detail::SensorWith<AnySensor, Arguments...>& sensor,
                                          const SampleOf<AnySensor>& sample = {}) const {
    return expect_with(sensor, sample);
  }

  typename Chart::State state() const { return state_.chart.state(state_.core.mean()); }

  /// Exactly symmetric. The variance of a state that is not known yet is infinite.
  Matrix<N, N, T> covariance() const { return state_.covariance(); }

  typename Chart::Estimate estimate() const { return {state(), covariance()}; }

  /// False until the measurements have fixed every state that had no prior.
  bool started() const { return !state_.diffuse.any(); }

  /// time<double>() has all the digits of a float filter's clock.
  template <class Time = T>
  Time time() const {
    return state_.clock.template value<Time>();
  }

  /// Each process channel's learned τ²; 1 is nominal.
  Vector<P, T> process_scales() const { return to_eigen(state_.core.process_scales()); }

  /// The learned Q = B diag(τ²) Bᵀ, for the B of the latest predict.
  Matrix<N, N, T> process_covariance() const {
    return to_eigen(mirrored(gram(state_.latest_B.get(), state_.core.process_scales())));
  }

  /// Starts learning afresh from these scales. A fixed channel keeps the scale that it is given.
  [[nodiscard]] Result set_process_scales(const VectorArg<P, T>& scales) {
    if (status_ != Status::ok) return status_;
    return detail::set_checked_scales(state_.noises(), scales,
                                      [&](const auto& given) { return state_.core.set_process_scales(given); });
  }

  /// Moves the mean and keeps everything else, as an error-state filter does after each correction.
  [[nodiscard]] Result set_state(const typename Chart::StateArg& x) {
    const Status status = detail::first_fault(status_, state_.chart.check(x, state_.states()));
    if (status != Status::ok) return status;
    state_.core.set_mean(state_.chart.move_to(x, state_.states()));
    state_.settle(recorder_);
    return status;
  }

  // These five keep the clock, and what the filter and its sensors have learned. To a smoother each is a step.

  /// Keeps the mean. An infinite variance makes that state unknown.
  [[nodiscard]] Result set_covariance(const MatrixArg<N, N, T>& covariance) {
    return step([&] { return replace_states(state_, recorder_, Subset<N>(true), Prior<N, T>{.P = covariance}); });
  }

  /// Starts the listed states afresh, with their entries of the prior, and independent of the rest. With x left out
  /// they keep their mean, and with P left out they become unknown.
  [[nodiscard]] Result reset_states(const Subset<N>& states, const typename Chart::Prior& prior = {}) {
    return step([&] { return replace_states(state_, recorder_, states, prior); });
  }

  /// x becomes G x + b, and P becomes G P Gᵀ. G may be singular; left out, it is the identity.
  [[nodiscard]] Result transform(const MatrixArg<N, N, T>& G, const VectorArg<N, T>& b = {}) {
    return step([&] { return transform_affine(state_, recorder_, G, b); });
  }

  /// Appends states that are independent of the rest, where N is Dynamic. With P left out they are unknown, and the
  /// first measurement of them fixes them, from x as a guess.
  [[nodiscard]] Result add_states(const Prior<Dynamic, T>& prior) {
    return step([&] { return append_states(state_, recorder_, prior); });
  }

  /// Drops the listed states, where N is Dynamic. The rest keep their order and their belief.
  [[nodiscard]] Result remove_states(const Subset<Dynamic>& states) {
    return step([&] { return drop_states(state_, recorder_, states); });
  }

  /// Makes this a new filter with the same prior and options. Sensors are reset on their own.
  void reset() { begin(prior_); }

  /// The same, from another prior of the first one's size.
  [[nodiscard]] Result reset(const typename Chart::Prior& prior) {
    Start start = prior_;
    const Status status = detail::first_fault(status_, start.take(prior, prior_.belief.x.rows()));
    if (status != Status::ok) return status;
    begin(start);
    prior_ = std::move(start);
    return status;
  }

 protected:
  using Core = typename detail::CoreFor<T, N, P, PolicyType, Solver>::Type;
  using State = detail::FilterState<T, N, P, Core, Chart>;
  static_assert(
      !requires { Solver::kNeedsFactor; } || requires { Core::kHasFactor; },
      "hvkf: SquareRootSolver serves policy::Kalman, Mmap, Hvkf, HoHvkf and other losses, but not SwHvkf or Auto");

  Filter(const typename Chart::Prior& prior, const Options& options, int states) {
    const int noises = P != Dynamic ? P : options.noises > 0 ? options.noises : states;
    status_ = detail::rarely([&] {
      return detail::first_fault(prior_.chart.configure(options.wrap_state), prior_.take(prior, states),
                                 state_.core.configure(options.process, options.solver, noises),
                                 options.noises == 0 || options.noises == noises ? Status::ok : Status::wrong_size);
    });
    if constexpr (Chart::kIsFlat) {
      using Sizes = detail::ProcessSizes<N, P>;
      name_misfit(detail::first_text(detail::if_misfit(prior.x, states, 1, Sizes::kMean),
                                     detail::if_misfit(prior.P, states, states, Sizes::kCovariance)));
    }
    reset();
  }

  /// Runs a step that measures this many rows. A recorder on the heap makes its room first, so that nothing has changed
  /// if that throws.
  template <int... Sizes, class Body, class Returned = std::invoke_result_t<Body>,
            class Outcome = std::conditional_t<std::is_same_v<Returned, Status>, Result, Returned>>
  Outcome step(const Body& body, [[maybe_unused]] int rows = 0) {
    if (status_ != Status::ok) return Outcome(status());
    if constexpr (Recorder::kAllocates) recorder_.reserve(rows);
    return detail::fused<detail::kFuses<State, Recorder, Sizes...>>(body);
  }

  /// A predict that ends at `then`: by usual(state) if that will do, and otherwise by general(then).
  template <class Usual, class General>
  Result predict_step(detail::Clock<T> then, [[maybe_unused]] const Usual& usual, const General& general) {
    if constexpr (detail::HasUsualSteps<State, Recorder>) {
      if (status_ != Status::ok) return status();
      if (!usual(state_)) [[unlikely]]
        return detail::fused_apart([general, then] { return general(then); });
      state_.set_clock(then);
      return Status::ok;
    } else {
      return step([&] { return general(then); });
    }
  }

  State& filter_state() { return state_; }
  Recorder& recorder() { return recorder_; }
  const Recorder& recorder() const { return recorder_; }
  void note_fault(Status status) { status_ = detail::first_fault(status_, status); }
  void name_misfit(const char* text) { misfit_ = status_ == Status::wrong_size && text != nullptr ? text : misfit_; }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(static_cast<int>(sizeof(T)), prior_.belief.x.rows(), state_.noises());
    if constexpr (N == Dynamic) state_.transfer_size(archive, prior_);
    archive(state_, prior_);
    if constexpr (Archive::kReads && Recorder::kRecords) {
      if (archive.ok()) recorder_.began(state_.core.belief(), state_.diffuse, state_.chart, state_.noises());
    }
  }

 private:
  friend detail::Access;
  using Start = detail::Start<T, N, Chart>;

  void begin(const Start& start) {
    if constexpr (Recorder::kRecords) recorder_.began(start.belief, start.unknown, start.chart, state_.noises());
    state_.begin(start);
  }

  template <class Model, class... Inputs>
  Result predict_model(const Model& model, detail::Clock<T> then, T dt, const Inputs&... inputs) {
    const auto general = [&, dt](const auto& end) {
      return predict_by_model(state_, recorder_, model, dt, end, inputs...);
    };
    if constexpr (detail::HasChainStep<State, Model, Inputs...>) {
      return predict_step(
          then, [&](auto& state) { return usual_predict(state, model, dt); }, general);
    } else {
      return step([&] { return general(then); });
    }
  }

  template <class Step>
  Forecast<typename Chart::Estimate> on_copy(const Step& take) const {
    State copy = state_;
    detail::NoRecorder none;
    const Status status = status_ == Status::ok ? take(copy, none) : status_;
    return {status, {copy.chart.state(copy.core.mean()), copy.covariance()}};
  }

  template <class Model, class SensorPolicy>
  Result fault_with(const Sensor<Model, SensorPolicy>& sensor) const {
    static_assert(Model::kStates == N && std::is_same_v<typename Model::Scalar, T>,
                  "hvkf: the sensor's model has another number of states, or another scalar, than the filter");
    static_assert(
        !detail::kNeedsWindow<SensorPolicy> || detail::kNeedsWindow<PolicyType>,
        "hvkf: a sensor with a sliding window needs a filter with one, since it is the filter that reruns the "
        "window; give the filter policy::SwHvkf too");
    static_assert(Core::template kServes<detail::Channels<T, Model::kSize, SensorPolicy>>,
                  "hvkf: policy::Auto must be on both the filter and its sensors, or on neither; to keep some noise "
                  "fixed, set its option active to false");
    return status_ != Status::ok ? status() : sensor.status();
  }

  template <class AnySensor>
  Expectation<AnySensor::kSize, T> expect_with(const AnySensor& sensor, const SampleOf<AnySensor>& sample) const {
    if (const Result fault = fault_with(detail::Access::sensor(sensor)); !fault.ok())
      return Expectation<AnySensor::kSize, T>(fault);
    return detail::expect(state_, detail::Access::prepared(sensor), detail::Access::channels(sensor), sample);
  }

  template <class AnySensor, class Given>
  Update<AnySensor::kSize, T> update_with(AnySensor& sensor, const Values<AnySensor>& y, const Given& sample) {
    using Outcome = Update<AnySensor::kSize, T>;
    if (const Result fault = fault_with(detail::Access::sensor(sensor)); !fault.ok()) return Outcome(fault);
    const auto& prepared = detail::Access::prepared(sensor);
    auto& channels = detail::Access::channels(sensor);
    const auto general = [&](auto& report) {
      return detail::update(state_, recorder_, prepared, channels, y, sample, report);
    };
    if constexpr (detail::HasUsualUpdate<State, Recorder, typename std::remove_cvref_t<decltype(prepared)>::Model>) {
      return Outcome([&](auto& report) { return usual_update(state_, prepared, channels, y, sample, report); },
                     general);
    } else {
      return step<AnySensor::kSize>([&] { return Outcome(general); }, channels.count());
    }
  }

  State state_;
  Status status_ = Status::ok;
  const char* misfit_ = nullptr;  // the message that names a matrix of the wrong size
  [[no_unique_address]] Recorder recorder_;
  Start prior_;
};

/// The Filter of a process model's sizes.
template <class Model, class PolicyType, class T = double>
using FilterFor = Filter<std::remove_cvref_t<Model>::kStates, std::remove_cvref_t<Model>::kNoises, PolicyType, T>;

/// A Filter whose sizes are deduced: make_filter<policy::Auto>(motion, {.x = ..., .P = ...}).
template <class PolicyType, class T = double, class Model>
FilterFor<Model, PolicyType, T> make_filter(const Model& /*model*/, const Prior<Model::kStates, T>& prior = {},
                                            const typename FilterFor<Model, PolicyType, T>::Options& options = {}) {
  return FilterFor<Model, PolicyType, T>(prior, options);
}

}  // namespace hvkf::inline HVKF_LAYOUT
