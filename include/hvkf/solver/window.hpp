#pragma once

#include <algorithm>
#include <utility>

#include "hvkf/core/recorder.hpp"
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

    template <class Archive>
    void transfer(Archive& archive) {
      archive(variance, forward, error, previous);
    }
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

  template <class Archive>
  void transfer(Archive& archive, int n, int p) {
    archive.setting(length_, Rows);
    archive(first_, next_);
    if (!archive.require(first_ >= 0 && next_ >= first_ && next_ - first_ <= length_)) return;
    for (long long k = first_; k < next_ && archive.ok(); ++k) {
      Step& now = step(k);
      if constexpr (Archive::kReads) {
        now.transition = {};
        now.transition.A = now.transition.extra = Mat<T, N, N>(n, n);
        now.transition.B = Mat<T, N, P>(n, p);
        now.start = {now.shift = Mat<T, N>(n), now.transition.A};
        now.process = Buffer<Entry, P>(p, Entry{});
      }
      archive(now.start, now.transition, now.shift, now.process);
      archive.count(now.used, Rows);
      if constexpr (Archive::kReads) now.rows = Buffer<Row, Rows>(now.used, Row{Mat<T, N>(n), 0, {}});
      for (int i = 0; i < now.used; ++i) archive(now.rows[i].c, now.rows[i].value, now.rows[i].entry);
    }
  }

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

}  // namespace hvkf::detail
