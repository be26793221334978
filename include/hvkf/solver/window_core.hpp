#pragma once

#include "hvkf/solver/variational_core.hpp"
#include "hvkf/solver/window.hpp"

namespace hvkf::detail {

/// A recorder of one call, which passes it on.
template <class Callback>
struct Listener {
  static constexpr bool kRecords = true;
  explicit Listener(Callback callback) : predicted(callback), corrected(callback) {}
  Callback predicted;
  Callback corrected;
};

/// The SWHVKF: a step of the HVKF, then a rerun of the window under the refitted scales.
template <class T, int N, int P, class PolicyType, class Solver, int Capacity, int Rows>
class WindowCore : public VariationalCore<T, N, P, PolicyType, Solver> {
  using Base = VariationalCore<T, N, P, PolicyType, Solver>;

 public:
  static constexpr bool kFuses = false;

  template <class Options>
  Status configure(const Options& options, const Solver& solver, int noises) {
    const Status status = Base::configure(options, solver, noises);
    if (options.tracker.check(T(0)) != Status::ok) return Status::invalid_window;
    window_.resize(options.tracker.length);
    return status;
  }

  void begin(const Belief<T, N>& prior, const Diffuse<T, N>& unknown) {
    Base::begin(prior, unknown);
    window_.clear();
  }
  /// After these three, the steps so far cannot be rerun.
  template <class... Arguments>
  Status start(Arguments&... arguments) {
    return clear_after(Base::start(arguments...));
  }
  template <class... Arguments>
  Status transform(Arguments&... arguments) {
    return clear_after(Base::transform(arguments...));
  }

  void project(const Mat<T, N, N>& G) {
    Base::project(G);
    window_.clear();
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(2);
    Base::transfer(archive);
    window_.transfer(archive, this->mean().rows(), this->process().count());
  }

  template <class Recorder>
  Status predict(const Transition<T, N, P>& step, const Mat<T, N>& drive, const Clock<T>& now, Recorder& recorder) {
    const auto P_before = this->belief().P;
    Listener listener{[&](const auto& transition, const auto& scales, [[maybe_unused]] const auto& process) {
      window_.open_step(P_before, transition, scales);
      if constexpr (Recorder::kRecords) recorder.predicted(transition, scales, process);
    }};
    return Base::predict(step, drive, now, listener);
  }

  template <int M, class Curve, class Sensor, class Recorder>
  Status correct(const Measurement<T, N, M>& z, const Curve& curve, Sensor& sensor, const Clock<T>& now,
                 Recorder& recorder, UpdateReport<T, M>& report) {
    if (!window_.has_room(z.r.rows())) return Status::window_full;
    Listener listener{[&](Correction<T, N, P, M> correction, Sensor& /*same*/) {
      if (!window_.empty()) window_.add(correction, sensor, this->process());
      if (window_.full()) correction.shift = correction.shift + adopt(window_.rerun());
      if constexpr (Recorder::kRecords) recorder.corrected(correction, sensor);
    }};
    return Base::correct(z, curve, sensor, now, listener, report);
  }

 private:
  Status clear_after(Status status) {
    if (status == Status::ok) window_.clear();
    return status;
  }

  /// Takes the rerun's belief, and returns the change of the mean.
  Mat<T, N> adopt(Belief<T, N> rerun) {
    auto change = rerun.x;
    rerun.x = this->mean() + change;
    if (!rerun.finite()) return Mat<T, N>(change.rows());
    this->replace(rerun);
    window_.shift_latest(change);
    return change;
  }

  Window<T, N, P, Capacity, Rows> window_;
};

template <class T, int N, int P, class LossType, int Capacity, int Rows, class Setting, class Solver>
struct CoreFor<T, N, P, Policy<LossType, SlidingWindow<Capacity, Rows, Setting>>, Solver> {
  using Type = WindowCore<T, N, P, Policy<LossType, SlidingWindow<Capacity, Rows, Setting>>, Solver, Capacity, Rows>;
};

template <class LossType, int Capacity, int Rows, class Setting>
inline constexpr bool kNeedsWindow<Policy<LossType, SlidingWindow<Capacity, Rows, Setting>>> = true;

}  // namespace hvkf::detail
