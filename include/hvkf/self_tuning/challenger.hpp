#pragma once

#include <cmath>

#include "hvkf/core/transition.hpp"
#include "hvkf/self_tuning/mixture.hpp"
#include "hvkf/self_tuning/sensor_channels.hpp"

namespace hvkf::detail {

/// The hypothesis that the state has jumped. A surprising sample starts a second filter that believes it. That filter
/// has no say until it has predicted a run of samples far better than the first, and then it takes over.
template <class T, int N>
class Challenger {
 public:
  bool running() const { return running_; }
  const Mixture<T, N>& mixture() const { return mixture_; }
  void drop() { running_ = false; }
  /// The numbers go on, so that what a sensor holds from an earlier challenge stays void.
  void forget() {
    running_ = false;
    winner_ = 0;
  }

  /// Whether this is a channel's noise as the latest winner saw it, which the channel has yet to take up.
  bool won_with(const RivalNoise<T>& rival) const { return rival.challenge == winner_ && winner_ != 0; }

  HVKF_COLD void begin(const Mixture<T, N>& from) {
    const T doubt = T(tuning::kChallengeDoubt);
    mixture_ = Mixture<T, N>::of(from.merged(), from.odds * (1 - 4 * doubt) + doubt);
    evidence_ = 0;
    number_ = number_ + 1 == 0 ? 1 : number_ + 1;
    running_ = true;
  }

  template <int P>
  HVKF_COLD void predict(const Transition<T, N, P>& step, const ProcessLadder<T, P>& process) {
    mixture_ = mixture_.predicted(step, process);
  }

  /// Takes in the measurement that gave the filter `outcomes`, and tells whether the challenger has won.
  /// `sensor` has not learned from it yet.
  template <int M, class Z>
  HVKF_COLD bool observe(const Z& z, Channels<T, M, policy::Auto>& sensor, T steps,
                         const Buffer<RowOutcome<T>, M>& outcomes, int samples_needed) {
    auto& rivals = sensor.rivals();
    for (int i = 0; i < sensor.count(); ++i) {
      if (rivals[i].challenge != number_) rivals[i] = {sensor.learned().noise[i], number_, 0};
    }
    Buffer<RowOutcome<T>, M> own(sensor.count(), {});
    int longest = 0;
    const auto count_sample = [&](int i) {
      const bool surprised = sensor.leader(i) >= 0 && outcomes[i].surprise > T(tuning::kSurprise);
      if (rivals[i].samples == 0 && surprised) mixture_.loosen(z.Ct.column(i), z.r(i));
      if (rivals[i].samples > 0 || surprised) longest = at_least(longest, ++rivals[i].samples);
    };
    observe_rows(
        mixture_, z, sensor, steps, own, [&](int i) -> NoiseBelief<T>& { return rivals[i].noise; }, count_sample);
    for (int i = 0; i < sensor.count(); ++i) {
      const T least = std::numeric_limits<T>::min();
      if (rivals[i].samples != 1)
        evidence_ += std::log(at_least(own[i].likelihood, least)) - std::log(at_least(outcomes[i].likelihood, least));
    }
    const bool sound = mixture_.finite(mixture_.mean());
    const bool wins = sound && longest >= samples_needed && evidence_ > T(tuning::kJumpEvidence) * T(samples_needed);
    running_ = sound && longest < samples_needed && evidence_ > -2;
    if (wins) winner_ = number_;
    return wins;
  }

  /// The filter's mean has moved by `shift`.
  void follow(const Mat<T, N>& shift) { mixture_.move_back(shift); }

 private:
  Mixture<T, N> mixture_;

  T evidence_ = 0;  // the log of the likelihood ratio
  unsigned number_ = 0;
  unsigned winner_ = 0;
  bool running_ = false;
};

}  // namespace hvkf::detail
