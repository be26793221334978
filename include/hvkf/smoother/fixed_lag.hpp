#pragma once

#include <optional>

#include "hvkf/filter.hpp"
#include "hvkf/smoother/recorded_step.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

/// Keeps the latest step and the `Lag` before it.
template <class T, int N, int P, class Chart, int Lag>
class LagRecorder {
  using Step = RecordedStep<T, N, P, Chart>;

 public:
  static constexpr bool kRecords = true;
  static constexpr bool kAllocates = false;

  void began(const Belief<T, N>& belief, const Diffuse<T, N>& unknown, const Chart& chart, int noises) {
    now_ = {{Mat<T, N>(belief.x.rows()), belief.P}, unknown};
    latest_ = 0;
    past(0).step = Step::first(belief.x, chart, noises);
    past(0).before = now_;
    updated_ = false;
    constrained_ = -1;
  }

  template <class Process>
  void predicted(const Transition<T, N, P>& step, const Small<T, P>& scales, const Process& /*process*/) {
    past(0).relink();
    ++latest_;
    past(0).step = Step::of(step, scales, past(1).step);
    past(0).before = now_;
    now_ = past(0).step.predict(now_);
    updated_ = false;
  }
  void paused() { past(0).step.copies = at_most(past(0).step.copies, Lag) + 1; }

  template <int M, class Sensor>
  void corrected(const Correction<T, N, P, M>& correction, const Sensor& /*sensor*/) {
    auto& step = past(0).step;
    const int open = static_cast<int>(at_most<long long>(latest_ - constrained_, kept() + 1));  // steps, to reweighting
    if (open > 0 && updated_) {  // The earlier updates did not see the channels that this one has reweighted.
      const auto previous = step.variances;
      reweigh(step.variances, correction.process);
      now_.belief.P = gram(step.B, step.variances - previous, mirrored(now_.belief.P));
    } else if (open > 0) {
      predict_again(clamped(correction.spanned, 1, open) - 1, correction.process);
    }
    const auto z = independent_rows(correction.z, correction.sensor.variance);
    for (int i = 0; i < z.r.rows(); ++i) {
      if (z.seen[i]) now_.unknown.observe(now_.belief, z.Ct.column(i), z.r(i), correction.sensor.variance(i));
    }
    now_.belief.x = now_.belief.x - correction.shift;
    step.note(correction);
    updated_ = true;
  }

  void constrained(const Mat<T, N>& c, T residual, T variance) {
    now_.unknown.observe(now_.belief, c, residual, variance);
    constrained_ = latest_;
  }
  void moved(const Mat<T, N>& shift) {
    now_.belief.x = now_.belief.x - shift;
    past(0).step.shift = past(0).step.shift + shift;
  }
  void forgot(const Mat<T, N>& states) {
    past(0).step.forgotten = states;
    now_.unknown = past(0).step.with_forgotten(now_.unknown);
  }
  void jumped(const Belief<T, N>& belief, int steps) {
    now_.belief = {Mat<T, N>(belief.x.rows()), belief.P};
    past(0).step.shift = past(0).step.shift + belief.x;
    for (int back = 0; back <= at_most(steps, kept()); ++back) {
      past(back).step.jump = back < steps ? belief.x : Mat<T, N>(past(back).step.A.rows());
      past(back).step.broken = past(back).step.broken || back == steps;
      past(back).relink();
    }
  }
  void reached(const Mat<T, N>& mean, const Chart& chart) {
    past(0).step.origin = mean;
    past(0).step.chart = chart;
  }

  std::optional<typename Chart::Estimate> smoothed(int lag) const {
    if (lag < 0 || lag > Lag) return std::nullopt;
    auto hindsight = now_;
    for (int back = 0; back <= kept(); lag -= past(back++).step.copies) {
      if (lag < past(back).step.copies) return past(back).step.estimate(hindsight);
      hindsight.step_back(back == 0 ? past(0).step.link(past(0).before) : past(back).link);
    }
    return std::nullopt;
  }

 private:
  struct Past {
    Step step;
    Hindsight<T, N> before;
    Link<T, N, N> link;  // not kept up for the latest step

    void relink() { link = step.link(before); }
  };

  int kept() const { return static_cast<int>(at_most<long long>(latest_, Lag)); }
  Past& past(int back) { return past_[static_cast<int>((latest_ - back) % (Lag + 1))]; }
  const Past& past(int back) const { return past_[static_cast<int>((latest_ - back) % (Lag + 1))]; }

  /// Takes the steps from `first` back, which have no updates, under the process noise that the filter settled on.
  void predict_again(int first, const ChannelOutcome<T, P>& process) {
    now_ = past(first).before;
    for (int back = first; back >= 0; --back) {
      past(back).before = now_;
      reweigh(past(back).step.variances, process);
      if (back > 0) past(back).relink();
      now_ = past(back).step.predict(now_);
      now_.belief.x = now_.belief.x - past(back).step.shift;
    }
  }

  Buffer<Past, Lag + 1> past_;
  Hindsight<T, N> now_;
  long long latest_ = 0;
  long long constrained_ = -1;  // the latest step with a constraint's row
  bool updated_ = false;
};

template <class AnyFilter, int Lag>
using LagBase = typename AnyFilter::template Recording<
    LagRecorder<typename AnyFilter::Scalar, AnyFilter::kStates, AnyFilter::kNoises, typename AnyFilter::Chart, Lag>>;

}  // namespace detail

/// A filter that also gives each of its last `Lag` states in the light of everything since, in fixed memory.
/// It is built and stepped like `AnyFilter`. Each predict begins a step.
template <class AnyFilter, int Lag>
class FixedLagSmoother : public detail::LagBase<AnyFilter, Lag> {
  static_assert(Lag > 0, "hvkf: a fixed-lag smoother needs a lag of 1 or more, known at compile time");
  using Base = detail::LagBase<AnyFilter, Lag>;

 public:
  using Base::Base;

  /// The state `lag` steps ago. Nothing if there was no such step, or `lag` is over Lag.
  auto smoothed(int lag = Lag) const { return this->recorder().smoothed(lag); }
};

}  // namespace hvkf::inline HVKF_LAYOUT
