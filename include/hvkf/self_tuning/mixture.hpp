#pragma once

#include "hvkf/core/belief.hpp"
#include "hvkf/self_tuning/noise_ladder.hpp"
#include "hvkf/self_tuning/process_ladder.hpp"

namespace hvkf::detail {

/// What one measured value did to a Mixture.
template <class T>
struct RowOutcome {
  T likelihood = 1;
  T outlier = 0;
  T variance = 1;  // the noise with which a Kalman filter would have had the same gain
  T surprise = 0;  // z² / S at the predicted scale
};

/// Gaussians over the state, each with a probability. Their means are deviations from the filter's mean.
template <class T, int N>
struct Mixture {
  static constexpr int kRoom = tuning::kModes;
  using Odds = Small<T, kRoom>;
  using Square = Mat<T, N, N>;

  Belief<T, N> modes[kRoom];
  Odds odds;
  int count = 1;
T pull = 0;

  HVKF_INLINE Mat<T, N> mean(const Odds& weights) const {
    Mat<T, N> sum = modes[0].x * weights(0);
    for (int j = 1; j < count; ++j) sum = sum + modes[j].x * weights(j);
    return sum;
  }

  /// The one Gaussian with the mean and covariance that the mixture has under these weights.
  HVKF_OUTLINE Belief<T, N> merged(const Odds& weights) const {
    const int n = modes[0].x.rows();
    Belief<T, N> sum{mean(weights), Square(n, n)};
    for (int j = 0; j < count; ++j) {
      const auto apart = modes[j].x - sum.x;
      sum.P = product<Square>(apart * weights(j), n, transposed(apart), sum.P + modes[j].P * weights(j));
    }
    return sum;
  }

  /// One step of an IMM: mixes the modes, and moves each on under the process noise of its rung.
  template <int P>
  HVKF_OUTLINE Mixture predicted(const Transition<T, N, P>& step, const ProcessLadder<T, P>& process) const {
    const auto fixed_noise = step.noise(process.scales_at(0));
    const auto active_noise = gram(step.B, [&](int i) { return T(process.active(i) ? 1 : 0); });
    const auto moves = process.moves(odds, step.dt);
    Mixture next = *this;
    next.pull = 0;
    for (int j = 0; j < count; ++j) {
      if (count > 1) {
        const auto arriving = moves.column(j);
        next.odds.set(j, arriving(0) + arriving(1) + arriving(2) + arriving(3));
        next.modes[j] = merged(arriving * (1 / next.odds(j)));
      }
      Belief<T, N>& mode = next.modes[j];
      mode.x = product<Mat<T, N>>(step.A, 1, mode.x);
      mode.P = propagate(step.A, mode.P, fixed_noise + active_noise * process.rung(j));
    }
    return next;
  }

  /// Takes in cᵀx + noise = value, where the noise has the scale of `noise` and no outliers.
  HVKF_OUTLINE RowOutcome<T> observe_fixed(const Mat<T, N>& c, T value, T noise) {
    RowView<T, N> rows[kRoom];
    T bases[kRoom];
    T best = 0;
    RowOutcome<T> outcome{0, 0, noise, view(rows, c, value, noise).surprise};
    for (int j = 0; j < count; ++j) {
      const T variance = rows[j].variance + noise;
      bases[j] = variance / (variance + rows[j].innovation * rows[j].innovation * T(1 / kBellDof));
      best = at_least(best, bases[j]);
    }
    for (int j = 0; j < count; ++j) {  // Relative to the best mode, so that they cannot all underflow.
      const T gain = 1 / (rows[j].variance + noise);
      odds.set(j, odds(j) * std::sqrt(gain) * bell(bases[j] / best));
      outcome.likelihood += odds(j);
      correct(j, c, rows[j], gain, gain * noise);
    }
    normalise(outcome.likelihood);
    outcome.likelihood *= T(kBellHeight) * bell(best);
    return outcome;
  }

  /// The same where the scale is one of the ladder's, or the value an outlier that says nothing of the state.
  /// Each mode is moment-matched over those cases, and `levels` learns from all the modes.
  HVKF_OUTLINE RowOutcome<T> observe(const Mat<T, N>& c, T value, const NoiseLadder<T>& ladder, NoiseBelief<T>& levels,
                                     T outlier_prior) {
    RowView<T, N> rows[kRoom];
    const Expectation expected = view(rows, c, value, levels.scale);
    const T own_stray = outlier_prior / (1 - outlier_prior) * outlier_density(expected.square, T(tuning::kOutlierSpread) * expected.spread + levels.scale);
    typename NoiseLadder<T>::Odds tally;
    Evidence<T> found[kRoom];
    T inlier = 0, judged = 0, votes = 0;
    for (int j = 0; j < count; ++j) {
      found[j] = ladder.weigh(levels.odds, rows[j].variance, rows[j].innovation * rows[j].innovation, odds(j), tally);
      const T vote = std::pow(odds(j), T(tuning::kJudge));
      inlier += odds(j) * found[j].likelihood;
      judged += vote * found[j].likelihood;
      votes += vote;
    }
    const T stray = own_stray * (inlier + own_stray * T(1e-9)) / (judged / votes + own_stray * T(1e-9));
    tally = tally + levels.odds * stray;
    T total = 0;
    T gain_sum = 0;
    T share_sum = 0;
    for (int j = 0; j < count; ++j) {
      const T square = rows[j].innovation * rows[j].innovation;
      const auto& evidence = found[j];
      const T likelihood = evidence.likelihood + stray;
      const T gain = evidence.gain / likelihood;
      const T share = (evidence.noise_share + stray) / likelihood;
      // Doubt about the gain adds z² var(1/S) P c cᵀP, which in Joseph's form is a larger noise.
      const T doubt = evidence.gain > 0 ? at_least(evidence.gain_squared / evidence.gain - gain, T(0)) : T(0);
      correct(j, c, rows[j], gain, share + square * doubt);
      odds.set(j, odds(j) * likelihood);
      total += odds(j);
      gain_sum += odds(j) * gain;
      share_sum += odds(j) * share;
    }
    normalise(total);
    levels.odds = tally * (1 / total);
    levels.scale = ladder.scale(levels.odds);
    return {(inlier + own_stray) * (1 - outlier_prior), at_most(stray / total, T(1)),
            share_sum / at_least(gain_sum, share_sum * (1 / kHuge<T>)), expected.surprise};
  }

  /// Moves every mean back by the mixture's, and returns that.
  HVKF_INLINE Mat<T, N> recentre() {
    const auto shift = mean(odds);
    move_back(shift);
    return shift;
  }
  HVKF_INLINE void move_back(const Mat<T, N>& shift) {
    for (int j = 0; j < count; ++j) modes[j].x = modes[j].x - shift;
  }

  HVKF_INLINE bool finite() const {
    bool all = is_finite(dot(odds, 0, odds, 0));
    for (int j = 0; j < count; ++j) all = all && modes[j].finite();
    return all;
  }

 private:
  struct Expectation {
    T spread = 0;
    T square = 0;
    T surprise = 0;
  };

  HVKF_INLINE Expectation view(RowView<T, N>* rows, const Mat<T, N>& c, T value, T noise) {
    Expectation expected;
    T innovation = 0;
    for (int j = 0; j < count; ++j) {
      rows[j] = view_row(modes[j], c, value);
      rows[j].variance = at_least(rows[j].variance, T(0));
      expected.spread += odds(j) * rows[j].variance;
      innovation += odds(j) * rows[j].innovation;
    }
    expected.square = innovation * innovation;
    pull = at_least(pull, rows[count > 1 ? 1 : 0].variance / noise);
expected.surprise = expected.square / (expected.spread + noise);
    return expected;
  }

  HVKF_INLINE void correct(int j, const Mat<T, N>& c, const RowView<T, N>& row, T gain, T gain_times_noise) {
    const auto K = row.Pc * gain;
    modes[j].x = modes[j].x + K * row.innovation;
    modes[j].P = joseph<Part::whole>(modes[j].P, c, row.Pc, K, row.Pc * gain_times_noise);
  }

  /// No mode dies out, and no probability sinks to where arithmetic is slow.
  HVKF_INLINE void normalise(T total) {
    const T inverse = 1 / total;
    for (int j = 0; j < count; ++j) odds.set(j, at_least(odds(j) * inverse, T(1e-15)));
  }
};

/// One update of a mixture, a row at a time. `noise_of(i)` is the NoiseBelief of channel i. `before(i)` is called
/// first.
template <int M, class T, int N, class Z, class Sensor, class NoiseOf, class Before>
HVKF_INLINE void observe_rows(Mixture<T, N>& mixture, const Z& z, const Sensor& sensor, T steps,
                              Buffer<RowOutcome<T>, M>& outcomes, const NoiseOf& noise_of, const Before& before) {
  T beside = 0;
  for (int i = 0; i < z.r.rows(); ++i) {
    if (!z.seen[i]) continue;
    const int leader = sensor.leader(i);
    before(i);
    if (leader < 0) {
      outcomes[i] = mixture.observe_fixed(z.Ct.column(i), z.r(i), noise_of(i).scale);
      continue;
    }
    NoiseBelief<T>& levels = noise_of(leader);
    if (leader == i || !z.seen[leader]) levels.odds = sensor.ladder().predict(levels.odds, steps);
    outcomes[i] = mixture.observe(z.Ct.column(i), z.r(i), sensor.ladder(), levels, noise_of(i).outlier_prior(beside));
    noise_of(i).note_outlier(outcomes[i].outlier);
    beside = at_least(beside, outcomes[i].outlier);
  }
}

}  // namespace hvkf::detail
