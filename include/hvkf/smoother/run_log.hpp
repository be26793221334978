#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <utility>
#include <vector>

#include "hvkf/smoother/recorded_step.hpp"

namespace hvkf::detail {

/// A whole run in linear form.
template <class T, int N, int P>
struct RunLog {
  static constexpr bool kRecords = true;

  struct Row {
    Mat<T, N> c;
    T value = 0;  // relative to the filter's mean after the step's predict
    T scale = 1;
    T variance = 1;
    int series = -1;  // which of the sensors' learned scales it has, or -1 for a fixed one
    bool seen = true;
  };
  struct Step : RecordedStep<T, N, P> {
    std::size_t first_row = 0;
    std::size_t first_used = 0;  // after a jump, the rows before it are in the new belief already
    int replaced = -1;           // which of `jumps` holds that belief
  };

  Hindsight<T, N> prior;
  // Deques, since a vector that doubles would touch twice the memory.
  std::deque<Step> steps;  // The first holds the updates that came before any predict.
  std::deque<Row> rows;
  std::vector<std::size_t> updates;  // each one's first row
  std::vector<Belief<T, N>> jumps;   // the belief after each
  std::vector<int> process_leaders;
  std::vector<long long> latest_update;  // for each sensor, at its first series
  Wrap<N, T> wrap = nullptr;

  void began(const Belief<T, N>& belief, const Diffuse<T, N>& unknown, Wrap<N, T> wrap_state, int noises) {
    *this = {};
    prior = {{Mat<T, N>(belief.x.rows()), belief.P}, unknown};
    wrap = wrap_state;
    open(RecordedStep<T, N, P>::first(belief.x, noises));
  }

  template <class Process>
  void predicted(const Transition<T, N, P>& step, const Small<T, P>& scales, const Process& process) {
    for (int i = static_cast<int>(process_leaders.size()); i < process.count(); ++i)
      process_leaders.push_back(process.leader(i));
    open(RecordedStep<T, N, P>::of(step, scales, steps.back()));
  }
  void paused() { ++steps.back().copies; }

  template <int M, class Sensor>
  void corrected(const Correction<T, N, P, M>& correction, Sensor& sensor) {
    Step& step = steps.back();
    const int first_series = identify(sensor);
    const auto z = independent_rows(correction.z, correction.sensor.variance);
    updates.push_back(rows.size());
    for (int i = 0; i < z.r.rows(); ++i) {
      rows.push_back({z.Ct.column(i), z.r(i) + dot(z.Ct, i, step.shift, 0), correction.sensor.scale(i),
                      correction.sensor.variance(i), sensor.leader(i) < 0 ? -1 : first_series + sensor.leader(i),
                      z.seen[i]});
    }
    for (int back = 0; back < correction.spanned; ++back) from_end(back).reweigh(correction.process);
    step.note(correction);
  }

  void jumped(const Belief<T, N>& belief, int steps_ago) {
    Step& step = steps.back();
    step.shift = step.shift + belief.x;
    step.first_used = rows.size();
    step.replaced = static_cast<int>(jumps.size());
    jumps.push_back({step.shift, belief.P});
    for (int back = 0; back < steps_ago; ++back) from_end(back).jump = belief.x;
    from_end(steps_ago).broken = true;
  }
  void reached(const Mat<T, N>& mean) { steps.back().origin = mean; }

  std::size_t end_row(std::size_t k) const { return k + 1 < steps.size() ? steps[k + 1].first_row : rows.size(); }
  /// How many steps users count.
  std::size_t length() const {
    std::size_t count = 0;
    for (const Step& step : steps) count += static_cast<std::size_t>(step.copies);
    return count;
  }

  /// Filters forward, then calls visit(k, smoothed state, [earlier state; process noise]) from the last step back.
  template <bool WithNoise, class Visit>
  void smooth(const Visit& visit) const {
    std::vector<Hindsight<T, N>> filtered{prior};
    filtered.reserve(steps.size() + 1);
    for (std::size_t k = 0; k < steps.size(); ++k) {
      const Step& step = steps[k];
      auto now = step.predict(filtered.back());
      if (step.replaced >= 0) now.belief = jumps[static_cast<std::size_t>(step.replaced)];
      for (std::size_t r = step.first_used; r < end_row(k); ++r) {
        if (rows[r].seen) now.unknown.observe(now.belief, rows[r].c, rows[r].value, rows[r].variance);
      }
      now.belief.x = now.belief.x - step.shift;
      filtered.push_back(std::move(now));
    }
    auto hindsight = filtered.back();
    for (std::size_t k = steps.size(); k-- > 0;) {
      const auto smoothed = hindsight;
      visit(k, smoothed, hindsight.step_back(steps[k].template link<WithNoise>(filtered[k])));
    }
  }

  std::vector<Estimate<N, T>> estimates() const {
    std::vector<Estimate<N, T>> out(length());
    auto next = out.rbegin();
    smooth<false>([&](std::size_t k, const Hindsight<T, N>& smoothed, const auto& /*earlier*/) {
      next = std::fill_n(next, steps[k].copies, steps[k].estimate(smoothed, wrap));
    });
    return out;
  }

 private:
  Step& from_end(int back) { return steps.end()[-1 - back]; }
  void open(const RecordedStep<T, N, P>& step) { steps.push_back({step, rows.size(), rows.size()}); }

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
};

}  // namespace hvkf::detail
