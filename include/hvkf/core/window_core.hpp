#pragma once

#include <algorithm>

#include "hvkf/core/variational_core.hpp"
#include "hvkf/tracker/sliding_window.hpp"

namespace hvkf::detail {

/// The last few steps in linear form, ready to be rerun under other scales.
/// Means are held as deviations from the filter's own, so a rerun needs neither the models nor their angle hooks.
template <class T, int N, int P, int Capacity, int Rows>
class Window {
 public:
  /// One channel at one step.
  struct Entry {
    T variance = 1;  // what a rerun uses
    T forward = 1;
    T error = 1;
    WindowPlace previous;
  };

  void resize(int length) { steps_ = Buffer<Step, Capacity>(length_ = length); }
  void clear() { first_ = next_; }
  bool empty() const { return first_ == next_; }
  bool full() const { return next_ - first_ == length_; }
  bool has_room(int rows) const { return Rows == kDynamic || empty() || step(next_ - 1).used + rows <= Rows; }

  void open_step(const Mat<T, N, N>& P_before, const Transition<T, N, P>& transition, const Small<T, P>& scales) {
    if (full()) ++first_;
    Step& now = step(next_++);
    now.start = {Mat<T, N>(P_before.rows()), mirrored(P_before)};
    now.transition = transition;
    now.shift = now.start.x;
    now.process = Buffer<Entry, P>(scales.rows(), Entry{});
    for (int i = 0; i < scales.rows(); ++i) now.process[i].variance = scales(i);
    now.used = 0;
  }

  /// Adds an update to the latest step, and refits the scales of every channel that it saw.
  template <int M, class Sensor, class Process>
  void add(const Correction<T, N, P, M>& correction, Sensor& sensor, Process& process) {
    Step& now = step(next_ - 1);
    const auto z = independent_rows(correction.z, correction.sensor.variance);
    for (int i = 0; i < z.r.rows(); ++i) {
      if (!z.seen[i]) continue;
      if (now.used == now.rows.size()) grow(now);
      now.rows[now.used] = {z.Ct.column(i), z.r(i) + dot(z.Ct, i, now.shift, 0), {}};
      refit(sensor, correction.sensor, i, {next_ - 1, now.used++}, [&](const WindowPlace& place) {
        return place.row < step(place.step).used ? &step(place.step).rows[place.row].entry : nullptr;
      });
    }
    for (int i = 0; i < process.count(); ++i) {
      if (!correction.process.seen[i]) continue;
      refit(process, correction.process, i, {next_ - 1, i},
            [&](const WindowPlace& place) { return &step(place.step).process[i]; });
    }
    now.shift = now.shift + correction.shift;
  }

  /// Reruns a plain Kalman filter over the window, whose states replace the stored ones.
  /// The mean of the result is the change to make to the filter's.
  Belief<T, N> rerun() {
    Belief<T, N> belief = step(first_).start;
    for (long long k = first_; k < next_; ++k) {
      Step& now = step(k);
      now.start = belief;
      const auto Q = now.transition.noise([&](int i) { return now.process[i].variance; });
      belief = {product<Mat<T, N>>(now.transition.A, 1, belief.x), propagate(now.transition.A, belief.P, Q)};
      for (int i = 0; i < now.used; ++i)
        observe_row(belief, now.rows[i].c, now.rows[i].value, now.rows[i].entry.variance);
      belief.x = belief.x - now.shift;
    }
    return belief;
  }

  void shift_latest(const Mat<T, N>& change) { step(next_ - 1).shift = step(next_ - 1).shift + change; }

 private:
  struct Row {
    Mat<T, N> c;
    T value = 0;  // relative to the step's predicted mean
    Entry entry;
  };
  struct Step {
    Belief<T, N> start;
    Transition<T, N, P> transition;
    Mat<T, N> shift;  // the filter's mean at the end of the step, less the predicted one
    Buffer<Entry, P> process;
    Buffer<Row, Rows> rows;
    int used = 0;
  };

  Step& step(long long serial) { return steps_[static_cast<int>(serial % length_)]; }
  const Step& step(long long serial) const { return steps_[static_cast<int>(serial % length_)]; }

  static void grow(Step& now) {
    if constexpr (Rows == kDynamic) {
      Buffer<Row, Rows> rows(2 * now.used + 1);
      std::copy_n(now.rows.data(), now.used, rows.data());
      now.rows = std::move(rows);
    }
  }

  /// A channel's entries form a chain, from its tracker's state back through the window.
  template <class AnyChannels, class Outcome, class Find>
  void refit(AnyChannels& channels, const Outcome& outcome, int i, WindowPlace place, const Find& find) {
    Entry& newest = *find(place);
    newest.variance = outcome.variance(i);
    if constexpr (requires { channels.states()[i].latest; }) {
      if (!channels.rules().active(i)) return;
      auto& state = channels.states()[i];
      newest = {state.scale, state.scale, outcome.error(i), std::exchange(state.latest, place)};
      const auto& tracker = channels.rules().tracker();
      Buffer<Entry*, Capacity> chain(length_);
      Buffer<T, Capacity> values(length_, T(0));
      int begin = length_;
      for (Entry* entry = &newest; entry && begin > 0;) {
        chain[--begin] = entry;
        values[begin] = tracker.penalty == Penalty::two_pass ? entry->forward : entry->error;
        entry = entry->previous.step >= first_ && entry->previous.step < next_ ? find(entry->previous) : nullptr;
      }
      fit_window<Capacity>(tracker, &values[begin], length_ - begin, channels.rules().rho(i));
      for (int k = begin; k < length_; ++k) chain[k]->variance = channels.rules().bounded(values[k]);
    }
  }

  Buffer<Step, Capacity> steps_;
  long long first_ = 0;
  long long next_ = 0;
  int length_ = 1;
};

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
  static constexpr bool kTakesWhiteMeasurements = false;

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
  void restart(const Belief<T, N>& belief) {
    Base::restart(belief);
    window_.clear();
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
