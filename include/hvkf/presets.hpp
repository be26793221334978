#pragma once

#include "hvkf/filter.hpp"
#include "hvkf/self_tuning/auto_core.hpp"
#include "hvkf/solver/square_root_core.hpp"
#include "hvkf/solver/window_core.hpp"
#include "hvkf/tracker/high_order.hpp"

/// The named ways to treat noise, for a Filter, a Sensor or a Batch.
namespace hvkf::policy {

using Kalman = Policy<Gaussian, Fixed>;
using Mmap = Policy<StudentT<>, Fixed>;
using Hvkf = Policy<TrackedStudentT, Ewma>;
using HoHvkf = Policy<TrackedStudentT, HighOrder<>>;
using SwHvkf = Policy<TrackedStudentT, SlidingWindow<>>;

}  // namespace hvkf::policy

namespace hvkf::inline HVKF_LAYOUT {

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
    this->note_fault(prepare_step(step_, {model.A, model.B, model.drive, model.dt}, this->filter_state().states(),
                                  this->filter_state().noises()));
    name_misfit_of(model);
    if constexpr (requires { detail::Access::channels(sensor_).rules(); }) {
      this->note_fault(detail::check_solver(options.solver, detail::Access::channels(sensor_).learns()));
    }
  }

  using Base::expect;
  using Base::forecast;
  using Base::predict;
  using Base::update;

  /// One step of the model. It was checked at construction, so the result may be ignored: update() repeats any fault.
  Result predict() { return advance(step_.drive); }

  /// The same, with this control input's effect, G u, in place of the model's drive.
  template <class Derived>
  [[nodiscard]] Result predict(const Eigen::MatrixBase<Derived>& drive) {
    detail::Mat<T, N> input;
    const Status status = detail::load(input, VectorArg<N, T>(drive), this->filter_state().states(), 1);
    return status == Status::ok ? advance(input) : Result(status);
  }

  /// What those two would give. The filter stays as it is.
  auto forecast() const { return forecast(to_eigen(step_.drive)); }
  template <class Derived>
  auto forecast(const Eigen::MatrixBase<Derived>& drive) const {
    return forecast(LinearProcess<N, P, T>{to_eigen(step_.A), to_eigen(step_.B), drive, step_.dt});
  }

  Update<M, T> update(const VectorArg<M, T>& y) { return update(sensor_, y); }
  Update<M, T> update(const VectorArg<M, T>& y, const Sample<M, T>& sample) { return update(sensor_, y, sample); }

  Expectation<M, T> expect(const Sample<M, T>& sample = {}) const { return expect(sensor_, sample); }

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
  friend detail::Access;

  template <class Archive>
  void transfer(Archive& archive) {
    Base::transfer(archive);
    archive.model(step_.A, step_.B, step_.drive, step_.dt);
    detail::Access::transfer(archive, sensor_);
  }

  /// The window has one length, which is set with the sensor's tracker, or else with the process's.
  static auto process_options(const Options& options) {
    auto process = options.process;
    if constexpr (detail::kNeedsWindow<PolicyType>) {
      if (options.sensor.tracker.length != decltype(process.tracker){}.length)
        process.tracker.length = options.sensor.tracker.length;
    }
    return process;
  }

  void name_misfit_of(const LinearModel<N, P, M, T>& model) {
    using Sizes = detail::ProcessSizes<N, P>;
    const int n = this->filter_state().states();
    this->name_misfit(detail::first_text(detail::Access::prepared(sensor_).misfit(),
                                         detail::if_misfit(model.A, n, n, Sizes::kA),
                                         detail::if_misfit(model.B, n, this->filter_state().noises(), Sizes::kB),
                                         detail::if_misfit(model.drive, n, 1, Sizes::kDrive)));
  }

  Result advance(const detail::Mat<T, N>& drive) {
    auto& state = this->filter_state();
    const auto usual = [&](auto& same) { return usual_predict(same, step_, drive); };
    return this->predict_step(state.clock.after(step_.dt), usual, [&](const auto& then) {
      if (step_.A.rows() != state.states()) return Status::wrong_size;  // States have been added or removed.
      return detail::advance(state, this->recorder(), step_, drive, then, state.chart);
    });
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

/// The same with a factor of the covariance, for problems that are very badly conditioned.
template <int N, int P, int M, class T = double>
using SquareRootKalman = Preset<N, P, M, policy::Kalman, T, SquareRootSolver<T>>;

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

}  // namespace hvkf::inline HVKF_LAYOUT
