#pragma once

#include <concepts>
#include <type_traits>

#include "hvkf/core/stepper.hpp"
#include "hvkf/sensor.hpp"
#include "hvkf/solver/mmap.hpp"

namespace hvkf {

template <int N, int P, class PolicyType, class T, class Solver>
struct FilterOptions {
  typename detail::OptionsOfPolicy<PolicyType, P, T, false>::Type process{};
  Solver solver{};
  Wrap<N, T> wrap_state = nullptr;  ///< Applied to the state after every step.
  int noises = 0;                   ///< The number of process channels where P is Dynamic. 0: as many as states.
};

/// The general filter, over N states and P process noise channels. Either may be Dynamic.
/// It holds the belief and what it has learned of the process noise; models and sensors are passed to each step.
/// A refused step changes nothing. With fixed sizes no step allocates, and none ever throws.
template <int N, int P, class PolicyType, class T = double, class SolverType = MmapSolver<T>,
          class Recorder = detail::NoRecorder>
class Filter {
  static_assert(std::floating_point<T>, "hvkf: the scalar must be float, double or long double");
  static_assert((N > 0 || N == Dynamic) && (P > 0 || P == Dynamic), "hvkf: a size must be positive, or Dynamic");

 public:
  using Scalar = T;
  using Solver = detail::Rebind<SolverType, T>;
  static constexpr int kStates = N;
  static constexpr int kNoises = P;
  /// How a smoother attaches itself.
  template <class Other>
  using Recording = Filter<N, P, PolicyType, T, SolverType, Other>;
  using Options = FilterOptions<N, P, PolicyType, T, Solver>;

  /// Where N is Dynamic, the prior's x or P tells the number of states.
  explicit Filter(const Prior<N, T>& prior = {}, const Options& options = {})
      : Filter(prior, options, static_cast<int>(prior.x.given() ? prior.x.rows() : prior.P.rows())) {}

  /// Whether the prior and options are sound. If not, every step returns this status.
  [[nodiscard]] Result status() const { return status_; }

  /// One step of a linear process.
  [[nodiscard]] Result predict(const LinearProcess<N, P, T>& process) {
    return predict_linear(process, stepper_.clock.after(process.dt));
  }

  /// A step of length dt under a kinematic, nonlinear or user's ProcessModel, which is also given the `inputs`.
  template <class Model, class... Inputs>
  [[nodiscard]] Result predict(const Model& model, std::type_identity_t<T> dt, const Inputs&... inputs) {
    return predict_model(model, dt, stepper_.clock.after(dt), inputs...);
  }

  /// The step up to `time`, which may have more digits than the scalar. An earlier time gives Status::too_late.
  template <class Model, class Time, class... Inputs>
  [[nodiscard]] Result predict_to(const Model& model, Time time, const Inputs&... inputs) {
    static_assert(std::is_arithmetic_v<Time>, "hvkf: predict_to takes the model, then the time as a number");
    const auto then = detail::Clock<T>::at(time);
    return predict_model(model, then.since(stepper_.clock_set ? stepper_.clock : then), then, inputs...);
  }

  /// Takes in a measurement, whose NaN entries are missing. The sensor learns from it.
  template <class Model, class SensorPolicy>
  HVKF_INLINE Update<Model::kSize, T> update(Sensor<Model, SensorPolicy>& sensor,
                                             const std::type_identity_t<VectorArg<Model::kSize, T>>& y) {
    return update_with(sensor, y);
  }

  template <class Model, class SensorPolicy>
  Update<Model::kSize, T> update(Sensor<Model, SensorPolicy>& sensor,
                                 const std::type_identity_t<VectorArg<Model::kSize, T>>& y,
                                 const std::type_identity_t<Sample<Model::kSize, T>>& sample) {
    return update_with(sensor, y, sample);
  }

  Vector<N, T> state() const { return to_eigen(stepper_.core.mean()); }

  /// Exactly symmetric. The variance of a state that is not known yet is infinite.
  Matrix<N, N, T> covariance() const { return stepper_.diffuse.covariance(stepper_.core.covariance()); }

  Estimate<N, T> estimate() const { return {state(), covariance()}; }

  /// False until the measurements have fixed every state that had no prior.
  bool started() const { return !stepper_.diffuse.any(); }

  T time() const { return stepper_.clock.since({}); }

  /// Each process channel's learned τ²; 1 is nominal.
  Vector<P, T> process_scales() const { return to_eigen(stepper_.core.process_scales()); }

  /// The learned Q = B diag(τ²) Bᵀ, for the B of the latest predict.
  Matrix<N, N, T> process_covariance() const {
    return to_eigen(mirrored(gram(stepper_.latest_B, stepper_.core.process_scales())));
  }

  /// Starts learning afresh from these scales. A fixed channel keeps the scale that it is given.
  [[nodiscard]] Result set_process_scales(const VectorArg<P, T>& scales) {
    if (status_ != Status::ok) return status_;
    return detail::set_checked_scales(stepper_.noises(), scales,
                                      [&](const auto& given) { return stepper_.core.set_process_scales(given); });
  }

  /// Moves the mean and keeps everything else, as an error-state filter does after each correction.
  [[nodiscard]] Result set_state(const VectorArg<N, T>& x) {
    detail::Mat<T, N> mean;
    const Status status = detail::first_fault(status_, detail::load(mean, x, stepper_.states(), 1));
    if (status == Status::ok) stepper_.set_mean(mean);
    return status;
  }

  /// Makes this a new filter with the same prior and options. Sensors are reset on their own.
  void reset() { stepper_.begin(prior_.belief, prior_.unknown, prior_.time); }

  /// The same, from another prior of the same size.
  [[nodiscard]] Result reset(const Prior<N, T>& prior) {
    Start start{{}, {}, prior.time};
    const Status status =
        detail::first_fault(status_, prepare_prior(prior, stepper_.states(), start.belief, start.unknown));
    if (status != Status::ok) return status;
    prior_ = start;
    reset();
    return status;
  }

 protected:
  using Core = typename detail::CoreFor<T, N, P, PolicyType, Solver>::Type;
  using Stepper = detail::Stepper<T, N, P, Core, Recorder>;

  Filter(const Prior<N, T>& prior, const Options& options, int states) {
    const int noises = P != Dynamic ? P : options.noises > 0 ? options.noises : states;
    prior_.time = prior.time;
    stepper_.wrap = options.wrap_state;
    status_ = detail::first_fault(prepare_prior(prior, states, prior_.belief, prior_.unknown),
                                  stepper_.core.configure(options.process, options.solver, noises),
                                  options.noises == 0 || options.noises == noises ? Status::ok : Status::wrong_size);
    reset();
  }

  Stepper& stepper() { return stepper_; }
  const Stepper& stepper() const { return stepper_; }
  void note_fault(Status status) { status_ = detail::first_fault(status_, status); }

 private:
  struct Start {
    detail::Belief<T, N> belief;
    detail::Diffuse<T, N> unknown;
    std::optional<T> time;
  };

  HVKF_OUTLINE Status advance(const detail::Transition<T, N, P>& step, const detail::Clock<T>& then) {
    return stepper_.predict(step, step.drive, then);
  }

  Status predict_linear(const LinearProcess<N, P, T>& process, const detail::Clock<T>& then) {
    if (status_ != Status::ok) return status_;
    detail::Transition<T, N, P> step;
    const Status status = prepare_step(step, process, stepper_.states(), stepper_.noises());
    return status == Status::ok ? advance(step, then) : status;
  }

  template <class Model, class... Inputs>
  Status predict_model(const Model& model, T dt, const detail::Clock<T>& then, const Inputs&... inputs) {
    static_assert(
        detail::kIsNonlinearProcess<Model> || ProcessModel<Model, N, P, T, Inputs...>,
        "hvkf: this is not a process model of the filter's sizes and scalar; a model is a NonlinearProcess, or "
        "has discretise(dt, inputs...) that returns a LinearProcess<states, noises, scalar>");
    const Status fault = detail::first_fault(status_, detail::check_step_length(dt),
                                             detail::is_valid(model) ? Status::ok : Status::invalid_model);
    if (fault != Status::ok) return fault;
    if (dt == 0) {
      stepper_.pause(then);
      return Status::ok;
    }
    if constexpr (detail::kIsNonlinearProcess<Model>) {
      detail::Transition<T, N, P> step;
      const Status status = linearise_step(step, model, stepper_.core, stepper_.wrap, dt, inputs...);
      return status == Status::ok ? advance(step, then) : status;
    } else if constexpr (ProcessModel<Model, N, P, T, Inputs...>) {
      auto process = model.discretise(dt, inputs...);
      process.dt = dt;
      return predict_linear(process, then);
    }
  }

  template <class Model, class SensorPolicy, class... Given>
  HVKF_INLINE Update<Model::kSize, T> update_with(Sensor<Model, SensorPolicy>& sensor, const Given&... given) {
    static_assert(Model::kStates == N && std::is_same_v<typename Model::Scalar, T>,
                  "hvkf: the sensor's model has another number of states, or another scalar, than the filter");
    static_assert(
        !detail::kNeedsWindow<SensorPolicy> || detail::kNeedsWindow<PolicyType>,
        "hvkf: a sensor with a sliding window needs a filter with one, since it is the filter that reruns the "
        "window; give the filter policy::SwHvkf too");
    static_assert(Core::template kServes<std::remove_cvref_t<decltype(detail::SensorAccess::channels(sensor))>>,
                  "hvkf: policy::Auto must be on both the filter and its sensors, or on neither; to keep some noise "
                  "fixed, set its option active to false");
    if (status_ != Status::ok) [[unlikely]]
      return status_;
    if (!sensor.status().ok()) [[unlikely]]
      return sensor.status().status();
    return stepper_.update(detail::SensorAccess::prepared(sensor), detail::SensorAccess::channels(sensor), given...);
  }

  Stepper stepper_;
  Status status_ = Status::ok;
  Start prior_;
};

}  // namespace hvkf
