#pragma once

#include <limits>

#include "hvkf/detail/belief.hpp"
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

/// Four Gaussians over the state, one in each lane, with their probabilities. The means are deviations from the
/// filter's mean.
template <class T, int N>
struct Mixture {
  using Modes = Quad<T>;
  using Column = Mat<Modes, N>;
  using Square = Mat<Modes, N, N>;

  Column x;
  Square P;
  Modes odds = T(0.25);
  T pull = 0;  // the largest cᵀPc / τ² of the home mode since the last predict

  Mixture() = default;
  /// Builds x and P in place. As an aggregate, the mixture would be cleared first.
  template <class MakeX, class MakeP>
  HVKF_INLINE Mixture(const MakeX& make_x, const MakeP& make_P, const Modes& probabilities)
      : x(make_x()), P(make_P()), odds(probabilities) {}

  HVKF_COLD static Mixture of(const Belief<T, N>& belief, const Modes& odds) {
    return {[&] { return Column::of(belief.x); }, [&] { return mirrored(Square::of(belief.P)); }, odds};
  }

  HVKF_INLINE Mat<T, N> mean() const {
    return Mat<T, N>::from(x.rows(), [&](int i) HVKF_LAMBDA { return (odds * x(i)).sum(); });
  }

  /// The one Gaussian with the mixture's mean and covariance.
  HVKF_OUTLINE Belief<T, N> merged() const {
    Belief<T, N> one{mean(), Mat<T, N, N>(x.rows(), x.rows())};
    each_lower<kDynamic>(x.rows(), [&](int i, int j) {
      const T entry = (odds * (P(i, j) + (x(i) - one.x(i)) * (x(j) - one.x(j)))).sum();
      one.P.set(i, j, entry);
      one.P.set(j, i, entry);
    });
    return one;
  }

  /// The lower triangle of the covariance of C x.
  template <int M>
  HVKF_INLINE Small<T, M, M> spread(const Mat<T, N, M>& Ct) const {
    const auto PCt = product<Mat<Modes, N, M>>(P, Ct.cols(), Ct);
    Small<T, M, M> out(Ct.cols(), Ct.cols());
    each_lower<M>(Ct.cols(), [&](int i, int j) HVKF_LAMBDA {
      out.set(i, j, (odds * (dot(Ct, i, PCt, j) + dot(Ct, i, x, 0) * dot(Ct, j, x, 0))).sum());
    });
    return out;
  }

  /// One step of an IMM: mixes the modes, and moves each on under the process noise of its rung.
  template <int Noises>
  HVKF_OUTLINE Mixture predicted(const Transition<T, N, Noises>& step, const ProcessLadder<T, Noises>& process) const {
    const int n = x.rows();
    auto from = process.moves(odds, step.dt);
    const Modes arriving = (from[0] + from[1]) + (from[2] + from[3]);
    const Modes inverse = T(1) / arriving;
    each_unrolled<4>([&](int mode) HVKF_LAMBDA { from[mode] = from[mode] * inverse; });
    const auto blend = [&](const auto& entry) HVKF_LAMBDA {
      return (from[0] * entry(0) + from[1] * entry(1)) + (from[2] * entry(2) + from[3] * entry(3));
    };
    const auto mixed_x = Column::from(
        n, [&](int i) HVKF_LAMBDA { return blend([&](int mode) HVKF_LAMBDA { return x.packet(i)[mode]; }); });
    const auto apart =
        Mat<Modes, N, 4>::from(n, 4, [&](int i, int mode) HVKF_LAMBDA { return x.packet(i)[mode] - mixed_x(i); });
    Square mixed_P(n, n, {});
    Square Q(n, n, {});
    const Modes rungs = process.rungs();
    each_lower<N>(n, [&](int i, int j) HVKF_LAMBDA {
      mixed_P.set(i, j,
                  blend([&](int mode) HVKF_LAMBDA { return P.packet(i, j)[mode] + apart(i, mode) * apart(j, mode); }));
      Q.set(i, j, rungs * step.nominal(i, j));
    });
    if (!process.all_active() || step.drive_is_mean) [[unlikely]]
      split_noise(Q, step, process);
    mirror(mixed_P);
    mirror(Q);
    return {[&]() HVKF_LAMBDA { return product<Column>(step.A, 1, mixed_x); },
            [&]() HVKF_LAMBDA { return propagate_whole(step.A, mixed_P, Q); }, arriving};
  }

  /// Takes in cᵀx + noise = value, where the noise has this variance and no outliers.
  HVKF_OUTLINE RowOutcome<T> observe_fixed(const Mat<T, N>& c, T value, T noise) {
    const auto row = view(c, value);
    const T surprise = expect(row, noise).surprise();
    const Modes variance = row.variance + noise;
    const Modes gain = T(1) / variance;
    const Modes bases = variance / (variance + row.innovation * row.innovation * T(1 / kBellDof));
    const T best = bases.largest();  // Relative to the best mode, they cannot all underflow.
    const Modes weights = odds * gain.root() * bell(bases / best);
    const T total = weights.sum();
    correct(c, row, gain, gain * noise);
    set_odds(weights / total);
    return {total * bell(best), 0, noise, surprise};
  }

  /// The same where the scale is one of the ladder's, or the value an outlier that says nothing of the state.
  /// Each mode is moment-matched over those cases, and `levels` learns from all the modes.
  HVKF_OUTLINE RowOutcome<T> observe(const Mat<T, N>& c, T value, const NoiseLadder<T>& ladder, NoiseBelief<T>& levels,
                                     T outlier_prior) {
    const auto row = view(c, value);
    const Expectation expected = expect(row, levels.scale);
    const T stray = outlier_prior / (1 - outlier_prior) * outlier_density(expected.square, expected.variance);
    const Modes square = row.innovation * row.innovation;
    typename NoiseLadder<T>::Weights weights;
    const auto evidence = ladder.weigh(levels.odds, row.variance, square, weights);

    const Modes likelihood = evidence.likelihood + stray;
    const Modes inverse = T(1) / likelihood;
    const Modes gain = evidence.gain * inverse;
    const Modes noise_share = evidence.noise_share + stray;
    // Doubt about the gain adds z² var(1/S) P c cᵀP, which in Joseph's form is a larger noise.
    const Modes doubt = (evidence.gain_squared / evidence.gain.above(std::numeric_limits<T>::min()) - gain).above(T(0));
    correct(c, row, gain, noise_share * inverse + square * doubt);

    const T total = (odds * likelihood).sum();
    const T inverse_total = 1 / total;
    const T share_sum = (odds * noise_share).sum() * inverse_total;
    const T gain_sum = (odds * evidence.gain).sum() * inverse_total;
    levels.scale = ladder.learn(levels.odds, weights, odds * inverse_total, stray * inverse_total);
    set_odds(odds * likelihood * inverse_total);
    return {total * (1 - outlier_prior), at_most(stray * inverse_total, T(1)),
            share_sum / at_least(gain_sum, share_sum * (1 / kHuge<T>)), expected.surprise()};
  }

  /// Each state becomes as uncertain as twice the move that full belief in this value would make it take.
  HVKF_COLD void loosen(const Mat<T, N>& c, T value) {
    const auto row = view(c, value);
    for (int i = 0; i < x.rows(); ++i) {
      const Modes move = row.Pc(i) / row.variance.above(std::numeric_limits<T>::min()) * row.innovation;
      P.set(i, i, P(i, i) + T(4) * move * move);
    }
  }

  /// Moves every mean back by the mixture's, and returns that.
  HVKF_INLINE Mat<T, N> recentre() {
    auto shift = mean();
    move_back(shift);
    return shift;
  }
  HVKF_INLINE void move_back(const Mat<T, N>& shift) {
    each<N>(x.rows(), [&](int i) HVKF_LAMBDA { x.set(i, x(i) - shift(i)); });
  }

  /// Whether the mixture is finite about this mean.
  HVKF_INLINE bool finite(const Mat<T, N>& about) const {
    Modes sum = odds;
    each<N>(x.rows(), [&](int i) HVKF_LAMBDA { sum = sum + (x(i) + P(i, i) + about(i)); });
    return is_finite(sum.sum());
  }

 private:
  struct Expectation {
    T variance;
    T square;

    T surprise() const { return square / variance; }
  };

  /// Q where only a part of it follows the rungs.
  template <int Noises>
  HVKF_OUTLINE static void split_noise(Square& Q, const Transition<T, N, Noises>& step,
                                       const ProcessLadder<T, Noises>& process) {
    const auto fixed = step.noise(process.scales_at(0));
    const auto active = gram(step.B, [&](int i) { return T(process.active(i) ? 1 : 0); });
    const Modes rungs = process.rungs();
    each_lower<kDynamic>(Q.rows(), [&](int i, int j) { Q.set(i, j, fixed(i, j) + rungs * active(i, j)); });
  }

  HVKF_INLINE RowView<Modes, N> view(const Mat<T, N>& c, T value) const {
    const auto Pc = product<Column>(P, 1, c);
    return {Pc, dot(c, 0, Pc, 0).above(T(0)), value - dot(c, 0, x, 0)};
  }

  HVKF_INLINE Expectation expect(const RowView<Modes, N>& row, T noise) {
    const T innovation = (odds * row.innovation).sum();
    pull = at_least(pull, row.variance[1] / noise);
    return {(odds * row.variance).sum() + noise, innovation * innovation};
  }

  /// K = P c gain. Joseph's form is then P - P c cᵀP gain (2 - gain cᵀPc - gain R), which will do unless it cancels.
  HVKF_INLINE void correct(const Mat<T, N>& c, const RowView<Modes, N>& row, const Modes& gain,
                           const Modes& gain_times_noise) {
    const Modes move = gain * row.innovation;
    const Modes taken = gain * row.variance;
    each<N>(x.rows(), [&](int i) HVKF_LAMBDA { x.set(i, x(i) + row.Pc(i) * move); });
    if (taken.largest() > 1 - 1 / kMildRatio<T>) [[unlikely]]
      return correct_carefully(c, row.Pc, gain, gain_times_noise);
    const auto left = row.Pc * (gain * (T(2) - taken - gain_times_noise));
    each_lower<N>(x.rows(), [&](int i, int j) HVKF_LAMBDA {
      const Modes entry = P(i, j) - left(i) * row.Pc(j);
      P.set(i, j, entry);
      P.set(j, i, entry);
    });
  }

  HVKF_OUTLINE void correct_carefully(const Mat<T, N>& c, const Column& Pc, const Modes& gain,
                                      const Modes& gain_times_noise) {
    P = joseph(P, c, Pc, Pc * gain, Pc * gain_times_noise);
    mirror(P);
  }

  /// No mode dies out, and no probability sinks to where arithmetic is slow.
  HVKF_INLINE void set_odds(const Modes& next) { odds = next.above(T(1e-15)); }
};

/// One update of a mixture, a row at a time. `noise_of(i)` is the NoiseBelief of channel i. `before(i)` is called
/// first.
template <int M, class T, int N, class Z, class Sensor, class NoiseOf, class Before>
HVKF_INLINE void observe_rows(Mixture<T, N>& mixture, const Z& z, const Sensor& sensor, T steps,
                              Buffer<RowOutcome<T>, M>& outcomes, const NoiseOf& noise_of, const Before& before) {
  T beside = 0;
  const int rows = z.r.rows();
  HVKF_ROLLED
  for (int i = 0; i < rows; ++i) {
    if (!z.seen[i]) continue;
    const int leader = sensor.leader(i);
    before(i);
    if (leader < 0) {
      outcomes[i] = mixture.observe_fixed(z.Ct.column(i), z.r(i), noise_of(i).scale);
      continue;
    }
    NoiseBelief<T>& levels = noise_of(leader);
    if (leader == i || !z.seen[leader]) sensor.ladder().predict(levels.odds, steps);
    outcomes[i] = mixture.observe(z.Ct.column(i), z.r(i), sensor.ladder(), levels, noise_of(i).outlier_prior(beside));
    noise_of(i).note_outlier(outcomes[i].outlier);
    beside = at_least(beside, outcomes[i].outlier);
  }
}

}  // namespace hvkf::detail
