#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "hvkf/smoother/packed_series.hpp"
#include "hvkf/smoother/recorded_step.hpp"
#include "hvkf/smoother/row_log.hpp"

namespace hvkf::detail {

/// A whole run in linear form: the recorder of a Smoother. Step 0 holds the updates that came before any predict.
template <class T, int N, int P, class Chart>
class RunLog {
 public:
  static constexpr bool kRecords = true;
  static constexpr bool kAllocates = true;
  static constexpr std::size_t kBlock = 64;  // steps, which are read together
  using Step = RecordedStep<T, N, P, Chart>;

  /// What differs from step to step as a rule. The rest is the step's model, which is packed.
  struct Notes {
    Small<T, P> variances;
    Small<T, N> shift{};
    Small<T, N> origin{};
    std::size_t first_row = 0;
    int copies = 1;
    int pending = -1;   // the jump that had begun before this step, and was not believed yet
    int replaced = -1;  // the jump that was believed in this step
    bool broken = false;
    bool has_new_model = false;
  };
  struct Jump {
    Belief<T, N> after;
    Mat<T, N> size;
    std::size_t first_row = 0;  // those before it are in the belief already
  };

  Hindsight<T, N> prior;
  Chunks<Notes> notes;
  RowLog<T, N> rows;
  std::vector<int> process_groups;

  void began(const Belief<T, N>& belief, const Diffuse<T, N>& unknown, const Chart& chart, int noises) {
    RunLog fresh;
    fresh.prior = {{Mat<T, N>(belief.x.rows()), belief.P}, unknown};
    fresh.latest_ = fresh.packed_model_ = Step::first(belief.x, chart, noises);
    fresh.notes.push_back({.variances = fresh.latest_.variances, .copies = 0});
    fresh.latest_.each_packed([&](T value) { return fresh.before_.push_back(0), value; });
    *this = std::move(fresh);
  }

  /// Makes room for a call with this many rows, or with none, for a predict. With fixed sizes, that call then
  /// allocates nothing.
  void reserve(int count) {
    rows.reserve(static_cast<std::size_t>(count));
    jumps_.reserve_more(1);
    if (count > 0) return;
    notes.reserve_more(1), block_starts_.reserve_more(1), models_.reserve_frame(before_.size());
    process_groups.reserve(static_cast<std::size_t>(latest_.variances.rows()));
  }

  template <class Process>
  void predicted(const Transition<T, N, P>& step, const Small<T, P>& scales, const Process& process) {
    for (int i = static_cast<int>(process_groups.size()); i < process.count(); ++i)
      process_groups.push_back(process.group_head(i));
    close_step();
    latest_ = Step::of(step, scales, latest_);
    notes.push_back({.variances = scales, .first_row = rows.size()});
  }
  void paused() { ++notes.back().copies; }

  template <int M, class Sensor>
  void corrected(const Correction<T, N, P, M>& correction, Sensor& sensor) {
    const int first = rows.identify(sensor);
    for (int i = 0; correction.confirmed && i < correction.z.rows(); ++i)
      confirm(first + i, (*correction.confirmed)[i], correction.process.variance);
    const auto add = [&](const auto& z) { rows.add(z, correction.sensor, sensor, first, latest_.shift); };
    correction.z.is_coupled ? add(independent_rows<true>(correction.z, correction.sensor.variance)) : add(correction.z);
    latest_.note(correction);
    for (int back = 0; back < within_run(correction.spanned); ++back)
      reweigh(from_end(back).variances, correction.process);
    notes.back().copies = at_least(notes.back().copies, 1);
  }

  void constrained(const Mat<T, N>& c, T residual, T variance) {
    rows.add_constraint(c, residual + dot(c, 0, latest_.shift, 0), variance);
  }
  void moved(const Mat<T, N>& shift) { latest_.shift = latest_.shift + shift; }
  void forgot(const Mat<T, N>& states) { latest_.forgotten = states; }
  void jumped(const Belief<T, N>& belief, int steps_ago) {
    moved(belief.x);
    jumps_.push_back({{latest_.shift, belief.P}, belief.x, rows.size()});
    notes.back().replaced = static_cast<int>(jumps_.size()) - 1;
    for (int back = 0; back < within_run(steps_ago); ++back) from_end(back).pending = notes.back().replaced;
    from_end(within_run(steps_ago)).broken = true;
  }
  void reached(const Mat<T, N>& mean, const Chart& chart) {
    latest_.origin = mean;
    latest_.chart = chart;
  }

  /// How many steps users count.
  std::size_t length() const { return closed_length_ + static_cast<std::size_t>(notes.back().copies); }
  std::size_t end_row(std::size_t k) const { return k + 1 < notes.size() ? notes[k + 1].first_row : rows.size(); }
  /// The first of step k's rows that is not in a jump's belief already.
  std::size_t first_used(std::size_t k) const {
    return notes[k].replaced < 0 ? notes[k].first_row : jump(notes[k].replaced).first_row;
  }
  const Jump& jump(int index) const { return jumps_[static_cast<std::size_t>(index)]; }

  std::size_t blocks() const { return (notes.size() + kBlock - 1) / kBlock; }

  /// Calls visit(k, step) for each step of a block.
  template <class Visit>
  void read(std::size_t block, const Visit& visit) const {
    Step step = latest_;
    auto place = block < block_starts_.size() ? block_starts_[block] : models_.end();
    for (std::size_t k = block * kBlock; k < (block + 1) * kBlock && k < notes.size(); ++k) {
      const Notes& own = notes[k];
      if (k + 1 == notes.size()) {
        step = latest_;
      } else {
        if (own.has_new_model) apart([&] { unpack(k, place, step); });
        step.shift = Mat<T, N>::of(own.shift), step.origin = Mat<T, N>::of(own.origin);
      }
      step.variances = own.variances;
      step.jump = own.pending < 0 ? Mat<T, N>(step.A.rows()) : jump(own.pending).size;
      step.copies = own.copies;
      step.broken = own.broken;
      visit(k, step);
    }
  }

 private:
  using Place = typename PackedSeries<T>::Place;

  Notes& from_end(int back) { return notes[notes.size() - 1 - static_cast<std::size_t>(back)]; }
  /// A restored filter may speak of steps from before the run.
  int within_run(int back) const { return static_cast<int>(at_most(static_cast<std::size_t>(back), notes.size() - 1)); }

  /// The number of states before step k.
  int states_before(std::size_t k) const { return notes[k == 0 ? 0 : k - 1].origin.rows(); }
  /// Whether step k's model is packed as it differs from zeros: where a block begins, and where its shape is new.
  bool starts_afresh(std::size_t k) const {
    return k % kBlock == 0 || notes[k].origin.rows() != states_before(k) || states_before(k) != states_before(k - 1);
  }

  void close_step() {
    const std::size_t k = notes.size() - 1;
    Notes& own = notes.back();
    closed_length_ += static_cast<std::size_t>(own.copies);
    own.shift = Small<T, N>::of(latest_.shift), own.origin = Small<T, N>::of(latest_.origin);
    if (k % kBlock == 0) block_starts_.push_back(models_.end());
    own.has_new_model = starts_afresh(k) || !latest_.has_model_of(packed_model_);
    if (own.has_new_model) apart([&] { pack(starts_afresh(k)); });
  }

  void pack(bool afresh) {
    auto write = models_.writer();
    std::size_t entry = 0;
    latest_.each_packed([&](T value) {
      if (entry == before_.size()) before_.push_back(0);
      const T before = std::exchange(before_[entry++], value);
      return write(value, afresh ? T(0) : before), value;
    });
    packed_model_ = latest_;
  }

  void unpack(std::size_t k, Place& place, Step& step) const {
    step.reshape(notes[k].origin.rows(), states_before(k));
    step.each_packed([read = models_.reader(place), afresh = starts_afresh(k)](T before) mutable {
      return read(afresh ? T(0) : before);
    });
  }

  /// A channel's latest `count` samples were no outliers. If the process has since risen to these variances, it is
  /// because they began a manoeuvre. Otherwise the sensor was noisy, and they keep their weights.
  void confirm(int channel, int count, const Small<T, P>& variances) {
    constexpr T kLeastRise = 4;
    constexpr std::size_t kOnset = 3;  // steps, in which the process may have begun to rise
    const auto is_own = [&](std::size_t r) { return rows.kind(r).channel == channel && rows.kind(r).seen; };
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

  std::size_t closed_length_ = 0;  // of the steps before the latest
  Step latest_;
  Step packed_model_;      // the latest that was packed
  std::vector<T> before_;  // and its frame
  PackedSeries<T> models_;
  Chunks<Place> block_starts_;
  Chunks<Jump> jumps_;
};

}  // namespace hvkf::detail
