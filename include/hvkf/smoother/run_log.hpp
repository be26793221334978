#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "hvkf/detail/deque.hpp"
#include "hvkf/smoother/packed_series.hpp"
#include "hvkf/smoother/recorded_step.hpp"

namespace hvkf::detail {

/// A whole run in linear form: the recorder of a Smoother. Step 0 holds the updates that came before any predict.
template <class T, int N, int P, class Chart>
class RunLog {
 public:
  static constexpr bool kRecords = true;
  static constexpr bool kAllocates = true;
  using Step = RecordedStep<T, N, P, Chart>;

  struct Row {
    Mat<T, N> c;
    T value = 0;  // relative to the filter's mean after the step's predict
    T scale = 1;
    T variance = 1;
    T unit = 1;       // see UpdateReport
    int channel = 0;  // among those of all sensors; -1 for a constraint
    int series = -1;  // the channel whose learned scale it has, or -1 for a fixed one
    bool seen = true;
    int coupled = -1;  // its entry of `couplings`
  };
  /// What may still change of a step once it is over, and so is not packed.
  struct Notes {
    Small<T, P> variances;
    std::size_t first_row = 0;
    int copies = 1;
    int pending = -1;   // the jump that had begun before this step, and was not believed yet
    int replaced = -1;  // the jump that was believed in this step
    bool broken = false;
    [[no_unique_address]] Extent<N> states{0};
  };
  struct Jump {
    Belief<T, N> after;
    Mat<T, N> size;
    std::size_t first_row = 0;  // those before it are in the belief already
  };
  /// Rows of one update that were made independent at the filter's variances, and are not at any others.
  struct CoupledRows {
    std::size_t first = 0;
    int count = 0;
    std::vector<T> G, extra;  // by rows: see Coupling
  };

  Hindsight<T, N> prior;
  std::deque<Notes> notes;
  std::deque<Row> rows;
  std::deque<std::size_t> updates;  // each one's first row
  std::vector<Jump> jumps;
  std::vector<CoupledRows> couplings;
  std::vector<int> process_groups;
  std::vector<long long> latest_update;  // for each sensor channel: at a sensor's first, its latest update, or else -1

  void began(const Belief<T, N>& belief, const Diffuse<T, N>& unknown, const Chart& chart, int noises) {
    RunLog fresh;
    fresh.prior = {{Mat<T, N>(belief.x.rows()), belief.P}, unknown};
    fresh.open(Step::first(belief.x, chart, noises));
    *this = std::move(fresh);
  }

  template <class Process>
  void predicted(const Transition<T, N, P>& step, const Small<T, P>& scales, const Process& process) {
    for (int i = static_cast<int>(process_groups.size()); i < process.count(); ++i)
      process_groups.push_back(process.group_head(i));
    open(Step::of(step, scales, recent_.back()));
  }
  void paused() { ++notes.back().copies; }

  template <int M, class Sensor>
  void corrected(const Correction<T, N, P, M>& correction, Sensor& sensor) {
    Step& step = recent_.back();
    const int first = identify(sensor);
    const auto z = independent_rows<true>(correction.z, correction.sensor.variance);
    for (int i = 0; correction.confirmed && i < z.rows(); ++i)
      confirm(first + i, (*correction.confirmed)[i], correction.process.variance);
    updates.push_back(rows.size());
    const int coupled = z.was_coupled ? keep(z.coupling) : -1;
    for (int i = 0; i < z.rows(); ++i) {
      rows.push_back({z.Ct.column(i), z.r(i) + dot(z.Ct, i, step.shift, 0), correction.sensor.scale(i),
                      correction.sensor.variance(i), z.unit(i), first + i,
                      sensor.group_head(i) < 0 ? -1 : first + sensor.group_head(i), z.seen[i], coupled});
    }
    step.note(correction);
    for (int back = 0; back < within_run(correction.spanned); ++back)
      reweigh(from_end(back).variances, correction.process);
    notes.back().copies = at_least(notes.back().copies, 1);
  }

  void constrained(const Mat<T, N>& c, T residual, T variance) {
    rows.push_back({c, residual + dot(c, 0, recent_.back().shift, 0), variance, variance, 1, -1});
  }
  void moved(const Mat<T, N>& shift) { recent_.back().shift = recent_.back().shift + shift; }
  void forgot(const Mat<T, N>& states) { recent_.back().forgotten = states; }
  void jumped(const Belief<T, N>& belief, int steps_ago) {
    Step& step = recent_.back();
    step.shift = step.shift + belief.x;
    jumps.push_back({{step.shift, belief.P}, belief.x, rows.size()});
    notes.back().replaced = static_cast<int>(jumps.size()) - 1;
    for (int back = 0; back < within_run(steps_ago); ++back) from_end(back).pending = notes.back().replaced;
    from_end(within_run(steps_ago)).broken = true;
  }

  void reached(const Mat<T, N>& mean, const Chart& chart) {
    recent_.back().origin = mean;
    recent_.back().chart = chart;
  }

  /// All that a step may change, but for earlier notes, which the next update writes again.
  struct Mark {
    Step latest;
    Notes latest_notes;
    std::vector<long long> latest_update;
    std::size_t steps, rows, updates, jumps, couplings;
  };
  /// Packs the steps that are over, first.
  Mark mark() {
    for (; recent_.size() > 1; recent_.erase(recent_.begin())) {
      frame_.clear();
      recent_.front().each_packed([&](T value) {
        frame_.push_back(value);
        return value;
      });
      packed_.append(frame_);
    }
    return {recent_.back(), notes.back(),   latest_update, notes.size(),
            rows.size(),    updates.size(), jumps.size(),  couplings.size()};
  }
  void go_back_to(Mark&& mark) noexcept {
    const auto shorten = [](auto& list, std::size_t size) {
      while (list.size() > size) list.pop_back();
    };
    shorten(recent_, 1);
    shorten(notes, mark.steps);
    shorten(rows, mark.rows);
    shorten(updates, mark.updates);
    shorten(jumps, mark.jumps);
    shorten(couplings, mark.couplings);
    recent_.back() = std::move(mark.latest);
    notes.back() = std::move(mark.latest_notes);
    latest_update = std::move(mark.latest_update);
  }

  /// How many steps users count.
  std::size_t length() const {
    std::size_t count = 0;
    for (const Notes& step : notes) count += static_cast<std::size_t>(step.copies);
    return count;
  }
  std::size_t end_row(std::size_t k) const { return k + 1 < notes.size() ? notes[k + 1].first_row : rows.size(); }
  /// The first of step k's rows that is not in a jump's belief already.
  std::size_t first_used(std::size_t k) const {
    return notes[k].replaced < 0 ? notes[k].first_row : jump(notes[k].replaced).first_row;
  }
  const Jump& jump(int index) const { return jumps[static_cast<std::size_t>(index)]; }

  static constexpr std::size_t kBlock = PackedSeries<T>::kBlock;
  std::size_t blocks() const { return (notes.size() + kBlock - 1) / kBlock; }

  /// Calls visit(k, step) for each step of a block.
  template <class Visit>
  void read(std::size_t block, const Visit& visit) const {
    Step step = recent_.back();
    const auto complete = [&](std::size_t k) {
      step.variances = notes[k].variances;
      step.jump = notes[k].pending < 0 ? Mat<T, N>(step.A.rows()) : jump(notes[k].pending).size;
      step.copies = notes[k].copies;
      step.broken = notes[k].broken;
      visit(k, step);
    };
    packed_.read(block, [&](std::size_t k, const std::vector<T>& frame) {
      step.reshape(notes[k].states.get(), notes[k == 0 ? 0 : k - 1].states.get());
      step.each_packed([next = frame.data()](T /*old*/) mutable { return *next++; });
      complete(k);
    });
    for (std::size_t k = packed_.size(); k < notes.size(); ++k) {
      step = recent_[k - packed_.size()];
      if (k / kBlock == block) complete(k);
    }
  }

 private:
  Notes& from_end(int back) { return notes.end()[-1 - back]; }
  /// A restored filter may speak of steps from before the run.
  int within_run(int back) const { return static_cast<int>(at_most(static_cast<std::size_t>(back), notes.size() - 1)); }

  /// A channel's latest `count` samples were no outliers. If the process has since risen to these variances, it is
  /// because they began a manoeuvre. Otherwise the sensor was noisy, and they keep their weights.
  void confirm(int channel, int count, const Small<T, P>& variances) {
    constexpr T kLeastRise = 4;
    constexpr std::size_t kOnset = 3;  // steps, in which the process may have begun to rise
    const auto is_own = [&](std::size_t r) { return rows[r].channel == channel && rows[r].seen; };
    std::size_t first = rows.size();
    for (; count > 0 && first > 0; count -= is_own(first) ? 1 : 0) --first;
    if (first == rows.size()) return;
    // Back to the interval that the first of them ended.
    std::size_t k = notes.size() - 1;
    while (k > 0 && notes[k].first_row > first) --k;
    while (k > 1 && notes[k - 1].first_row == notes[k].first_row) --k;
    T calm = kHuge<T>;
    for (std::size_t back = 1; back <= at_most(k, kOnset); ++back)
      calm = at_most(calm, sum_of(notes[k - back].variances));
    if (!(sum_of(variances) > kLeastRise * calm)) return;
    for (; first < rows.size(); ++first) {
      if (is_own(first)) rows[first].variance = at_most(rows[first].variance, rows[first].scale);
    }
    for (; k < notes.size(); ++k) {
      for (int j = 0; j < variances.rows(); ++j)
        notes[k].variances.set(j, at_least(notes[k].variances(j), variances(j)));
    }
  }

  template <int M>
  int keep(const Coupling<T, M>& coupling) {
    CoupledRows kept{rows.size(), coupling.G.rows(), {}, {}};
    for (int i = 0; i < kept.count; ++i) {
      for (int j = 0; j < kept.count; ++j)
        kept.G.push_back(coupling.G(i, j)), kept.extra.push_back(coupling.extra.lower(i, j));
    }
    couplings.push_back(std::move(kept));
    return static_cast<int>(couplings.size()) - 1;
  }

  void open(const Step& step) {
    recent_.push_back(step);
    notes.push_back({step.variances, rows.size(), step.copies, -1, -1, false, Extent<N>(step.A.rows())});
  }

  /// A sensor is the one that this log met last with that mark. A copy, or one from another run, counts as new.
  template <class Sensor>
  int identify(Sensor& sensor) {
    Trail& trail = sensor.trail();
    const auto known = static_cast<int>(latest_update.size());
    if (trail.series < 0 || trail.series + sensor.count() > known ||
        latest_update[static_cast<std::size_t>(trail.series)] != trail.update) {
      trail.series = known;
      latest_update.resize(latest_update.size() + static_cast<std::size_t>(sensor.count()), -1);
    }
    trail.update = latest_update[static_cast<std::size_t>(trail.series)] = static_cast<long long>(updates.size());
    return trail.series;
  }

  PackedSeries<T> packed_;
  std::vector<Step> recent_;  // the steps that are not packed yet
  std::vector<T> frame_;
};

}  // namespace hvkf::detail
