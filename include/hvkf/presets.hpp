#pragma once

#include "hvkf/core/window_core.hpp"
#include "hvkf/filter.hpp"
#include "hvkf/self_tuning/auto_core.hpp"
#include "hvkf/tracker/high_order.hpp"

namespace hvkf {

/// The named ways to treat noise, for a Filter, a Sensor or a Batch.
namespace policy {

using Kalman = Policy<Gaussian, Fixed>;
using Mmap = Policy<StudentT<>, Fixed>;
using Hvkf = Policy<TrackedStudentT, Ewma>;
using HoHvkf = Policy<TrackedStudentT, HighOrder<>>;
using SwHvkf = Policy<TrackedStudentT, SlidingWindow<>>;

}  // namespace policy

template <int N, int P, int M, class PolicyType, class T, class Solver>
struct PresetOptions {
  typename detail::OptionsOfPolicy<PolicyType, P, T, false>::Type process{};
  typename detail::OptionsOfPolicy<PolicyType, M, T, true>::Type sensor{};
  Solver solver{};
  Wrap<N, T> wrap_state = nullptr;
};

/// A Filter that holds one linear process and one linear sensor of M channels, both under the same policy.
/// It still takes other process models and further sensors, as a Filter does.
template <int N, int P, int M, class PolicyType, class T = double, class SolverType = MmapSolver<T>,
          class Recorder = detail::NoRecorder>
class Preset : public Filter<N, P, PolicyType, T, SolverType, Recorder> {
  using Base = Filter<N, P, PolicyType, T, SolverType, Recorder>;

 public:
  using OwnSensor = Sensor<LinearSensor<N, M, T>, PolicyType>;
  using Options = PresetOptions<N, P, M, PolicyType, T, typename Base::Solver>;
  template <class Other>
  using Recording = Preset<N, P, M, PolicyType, T, SolverType, Other>;

  explicit Preset(const LinearModel<N, P, M, T>& model, const Prior<N, T>& prior = {}, const Options& options = {})
      : Base(prior, {process_options(options), options.solver, options.wrap_state, static_cast<int>(model.B.cols())},
             static_cast<int>(model.C.cols())),
        sensor_({model.C, model.D, model.wrap_residual}, options.sensor) {
    this->note_fault(sensor_.status().status());
    this->note_fault(prepare_step(step_, {model.A, model.B, model.drive, model.dt}, this->stepper().states(),
                                  this->stepper().noises()));
    if constexpr (requires { detail::SensorAccess::channels(sensor_).rules(); }) {
      this->note_fault(detail::check_solver(options.solver, detail::SensorAccess::channels(sensor_).learns()));
    }
  }

  using Base::predict;
  using Base::update;

  /// One step of the model. It was checked at construction, so the result may be ignored: update() repeats any fault.
  HVKF_INLINE Result predict() { return step(step_.drive); }

  /// The same, with this control input's effect, G u, in place of the model's drive.
  template <class Derived>
  [[nodiscard]] Result predict(const Eigen::MatrixBase<Derived>& drive) {
    detail::Mat<T, N> input;
    const Status status = detail::load(input, VectorArg<N, T>(drive), this->stepper().states(), 1);
    return status == Status::ok ? step(input) : status;
  }

  HVKF_INLINE Update<M, T> update(const VectorArg<M, T>& y) { return update(sensor_, y); }
  Update<M, T> update(const VectorArg<M, T>& y, const Sample<M, T>& sample) { return update(sensor_, y, sample); }

  /// For its scales, and to change C or D.
  OwnSensor& sensor() { return sensor_; }
  const OwnSensor& sensor() const { return sensor_; }

  /// The learned R.
  Matrix<M, M, T> measurement_covariance() const { return sensor_.covariance(); }
  Vector<M, T> measurement_scales() const { return sensor_.scales(); }

  void reset() {
    Base::reset();
    sensor_.reset();
  }

  [[nodiscard]] Result reset(const Prior<N, T>& prior) {
    const Result result = Base::reset(prior);
    if (result.ok()) sensor_.reset();
    return result;
  }

 private:
  /// The window has one length, which is set with the sensor's tracker, or else with the process's.
  static auto process_options(const Options& options) {
    auto process = options.process;
    if constexpr (detail::kNeedsWindow<PolicyType>) {
      if (options.sensor.tracker.length != decltype(process.tracker){}.length)
        process.tracker.length = options.sensor.tracker.length;
    }
    return process;
  }

  HVKF_INLINE Status step(const detail::Mat<T, N>& drive) {
    if (!this->status().ok()) [[unlikely]]
      return this->status().status();
    return this->stepper().template predict<true>(step_, drive, this->stepper().clock.after(step_.dt));
  }

  detail::Transition<T, N, P> step_;
  OwnSensor sensor_;
};

/// The self-tuning filter: the one to choose unless there is a reason not to.
template <int N, int P, int M, class T = double>
using AutoFilter = Preset<N, P, M, policy::Auto, T>;

/// The Kalman filter: fixed noise.
template <int N, int P, int M, class T = double>
using Kalman = Preset<N, P, M, policy::Kalman, T>;

/// Fixed scales under Student's t: robust to outliers.
template <int N, int P, int M, class T = double>
using Mmap = Preset<N, P, M, policy::Mmap, T>;

/// The hierarchical variational Kalman filter: learns each active channel's scale.
template <int N, int P, int M, class T = double>
using Hvkf = Preset<N, P, M, policy::Hvkf, T>;

/// The HVKF with a high-order prediction of the scales: it follows a change sooner.
template <int N, int P, int M, class T = double>
using HoHvkf = Preset<N, P, M, policy::HoHvkf, T>;

/// The HVKF with a sliding window of up to `Capacity` steps.
template <int N, int P, int M, class T = double, int Capacity = 16>
using SwHvkf = Preset<N, P, M, Policy<TrackedStudentT, SlidingWindow<Capacity, (M == Dynamic || M > 8) ? M : 8>>, T>;

}  // namespace hvkf
