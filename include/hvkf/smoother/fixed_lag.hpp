#pragma once

#include <optional>

#include "hvkf/filter.hpp"
#include "hvkf/smoother/recorded_step.hpp"

namespace hvkf {
namespace detail {

/// Keeps the links of the last `Lag` steps.
template <class T, int N, int P, int Lag>
class LagRecorder {
 public:
  static constexpr bool kRecords = true;

  void began(const Belief<T, N>& belief, const Diffuse<T, N>& unknown, Wrap<N, T> wrap, int noises) {
    before_ = now_ = {{Mat<T, N>(belief.x.rows()), belief.P}, unknown};
    step_ = RecordedStep<T, N, P>::still(belief.x, noises);
    wrap_ = wrap;
    steps_ = 0;
    updated_ = false;
  }

  template <class Process>
  void predicted(const Transition<T, N, P>& step, const Small<T, P>& scales, const Process& /*process*/) {
    open(RecordedStep<T, N, P>::of(step, scales));
  }
  void paused() { open(RecordedStep<T, N, P>::still(step_.origin, step_.B.cols())); }

  template <int M, class Sensor>
  void corrected(const Correction<T, N, P, M>& correction, const Sensor& /*sensor*/) {
    const auto previous = step_.variances;
    step_.reweigh(correction.process);
    if (updated_) {  // The earlier updates did not see the channels that this one has reweighted.
      now_.belief.P = gram(step_.B, step_.variances - previous, mirrored(now_.belief.P));
    } else {
      now_ = step_.predict(before_);
    }
    const auto z = independent_rows(correction.z, correction.sensor.variance);
    for (int i = 0; i < z.r.rows(); ++i) {
      if (z.seen[i]) now_.unknown.observe(now_.belief, z.Ct.column(i), z.r(i), correction.sensor.variance(i));
    }
    now_.belief.x = now_.belief.x - correction.shift;
    step_.shift = step_.shift + correction.shift;
    steps_ = at_least(steps_, 1LL);
    updated_ = true;
  }

  void jumped(const Belief<T, N>& belief) {
    now_.belief = {Mat<T, N>(belief.x.rows()), belief.P};
    step_.jumped = true;
  }
  void reached(const Mat<T, N>& mean) { step_.origin = mean; }

  std::optional<Estimate<N, T>> smoothed(int lag) const {
    if (lag < 0 || lag > Lag || lag >= steps_) return std::nullopt;
    auto hindsight = now_;
    for (int back = 0; back < lag; ++back) hindsight.step_back(back == 0 ? step_.link(before_) : past(back).link);
    return hindsight.estimate(lag == 0 ? step_.origin : past(lag).origin, wrap_);
  }

 private:
  struct Past {
    Link<T, N, N> link;
    Mat<T, N> origin;
  };

  const Past& past(int back) const { return past_[static_cast<int>((steps_ - back) % Lag)]; }

  void open(const RecordedStep<T, N, P>& step) {
    past_[static_cast<int>(steps_++ % Lag)] = {step_.link(before_), step_.origin};
    step_ = step;
    before_ = now_;
    now_ = step_.predict(before_);
    updated_ = false;
  }

  Buffer<Past, Lag> past_;
  RecordedStep<T, N, P> step_;
  Hindsight<T, N> before_;
  Hindsight<T, N> now_;
  Wrap<N, T> wrap_ = nullptr;
  long long steps_ = 0;
  bool updated_ = false;
};

template <class AnyFilter, int Lag>
using LagBase = typename AnyFilter::template Recording<
    LagRecorder<typename AnyFilter::Scalar, AnyFilter::kStates, AnyFilter::kNoises, Lag>>;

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
  auto smoothed(int lag = Lag) const { return this->stepper().recorder.smoothed(lag); }
};

}  // namespace hvkf
