#pragma once

#include <array>
#include <bit>
#include <xsimd/xsimd.hpp>

#include "hvkf/core/prepared_sensor.hpp"
#include "hvkf/solver/channels.hpp"
#include "hvkf/solver/mmap.hpp"
#include "hvkf/solver/usual_rules.hpp"

namespace hvkf::detail {

/// The steps of VariationalCore for as many tracks as a SIMD register has lanes. Where the single filter returns early,
/// a lane is masked out instead.
template <class T, int N, int P, int M, class LossType, class TrackerType, class Solver>
struct Lanes {
  using Number = xsimd::batch<T>;
  using ProcessRules = ChannelRules<T, P, LossType, TrackerType>;
  using SensorRules = ChannelRules<T, M, LossType, TrackerType>;
  static constexpr int kWidth = static_cast<int>(Number::size);

  /// One group of tracks. What a step seldom touches comes last.
  struct Block {
    Mat<Number, N> x;
    Small<Number, N*(N + 1) / 2> lower;
    typename SensorRules::template States<Number> sensor;
    Number status;
    Mask<Number> alive;
    Buffer<Mask<Number>, P> open;
    typename ProcessRules::template States<Number> process;
  };

  Transition<T, N, P> step;
  PreparedSensor<LinearSensor<N, M, T>> sensor;
  ProcessRules process_rules{};
  SensorRules sensor_rules{};
  Solver solver{};

  static constexpr int packed(int i, int j) { return i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i; }
  static Number code(Status status) { return Number(static_cast<T>(status)); }

  /// Replaces each of a block's numbers by change(number). A mask is a number that is 0 or 1.
  template <class Change>
  static void each_number(Block& block, const Change& change) {
    const auto members = [&](auto& value) {
      auto numbers = std::bit_cast<std::array<Number, sizeof value / sizeof(Number)>>(value);
      for (Number& number : numbers) number = change(number);
      value = std::bit_cast<std::remove_reference_t<decltype(value)>>(numbers);
    };
    const auto flag = [&](Mask<Number>& mask) {
      mask = Number(T(0)) < change(select(mask, Number(T(1)), Number(T(0))));
    };
    for (int i = 0; i < N; ++i) members(block.x.packet(i));
    for (int i = 0; i < block.lower.rows(); ++i) members(block.lower.packet(i));
    for (int i = 0; i < M; ++i) members(block.sensor[i]);
    for (int i = 0; i < P; ++i) members(block.process[i]), flag(block.open[i]);
    members(block.status), flag(block.alive);
  }

  template <bool Predicts, bool Updates>
  void advance(Block& block, const Small<Number, M>& y) const {
    if constexpr (kFavoursSpeed && Updates) {
      const auto usual = [](auto& self, auto&... rest) { return self.template usual_advance<Predicts>(rest...); };
      if (fused_apart(usual, *this, block, y)) [[likely]]
        return;
    }
    fused_apart([&] { advance_in_general<Predicts, Updates>(block, y); });
  }

  /// A predict in which each lane has a step of its own, or else a status other than ok in `faults`.
  static void predict_each(Block& block, const Mat<Number, N, N>& A, const Mat<Number, N>& drive,
                           const Mat<Number, N, N>& Q, const Number& faults) {
    const auto before = load(block);
    const Belief<Number, N> next{product<Mat<Number, N>>(A, 1, before.x, drive), propagate_whole(A, before.P, Q)};
    Mask<Number> going = block.alive && faults == code(Status::ok);
    block.status = faults;
    require(block, going, next.finite(), Status::overflow);
    store(block, next, going);
  }

 private:
  /// As usual_step.hpp, where every lane has a track, and every track a whole sample. No lane is masked.
  template <bool Predicts>
  bool usual_advance(Block& block, const Small<Number, M>& y) const {
    const auto whitening = Whitening<T, M>::by(sensor.noise());
    if (any(!block.alive) || whitening.correlated || process_rules.any_active() || !sensor_rules.are_usual() ||
        solver.believes_weights())
      return false;
    auto belief = load(block);
    if constexpr (Predicts) belief = {step.mean(belief.x, step.drive), propagate_whole(step.A, belief.P, step.nominal)};
    const auto expected = sensor.predicted(belief.x);
    const auto whitened = [&](const Small<Number, M>& values) {
      return Small<Number, M>::from(M, [&](int i) { return values(i) * whitening.factors(i); });
    };
    const auto Ct = scale_columns(Small<T, N, M>::of(sensor.rows()), whitening.factors);
    const auto r = whitened(y - expected);
    if (any(!(sum_of(squares(r) + squares(whitened(expected))) <= Number(kResolved<T> * kResolved<T>)))) return false;
    const auto PCt = product<Mat<Number, N, M>>(belief.P, M, Ct);
    const UsualRules<SensorRules, Number, M> rules(sensor_rules);
    auto fit = usual_fit(dots<Small<Number, M, M>, Part::symmetric>(Ct, PCt), r, rules, block.sensor);
    solver.solve(fit);
    Small<Number, M> errors;
    const auto K = fit.gain(PCt);
    const Belief<Number, N> next{belief.x + fit.shift(K), fit.covariance_by_difference(belief.P, PCt, K, false)};
    if (!fit.differences_hold(false, errors) || any(!(fit.definite && next.finite()))) return false;
    rules.learn(block.sensor, fit.v.predicted, errors);
    block.x = next.x;
    each_lower<N>(N, [&](int i, int j) { block.lower.set(packed(i, j), next.P(i, j)); });
    block.status = code(Status::ok);
    return true;
  }

  template <bool Predicts, bool Updates>
  void advance_in_general(Block& block, const Small<Number, M>& y) const {
    auto belief = load(block);
    Mask<Number> going = block.alive;
    block.status = code(Status::ok);
    if constexpr (Predicts) going = predict(block, belief);
    if constexpr (Updates) {
      update(block, belief, y, going);
    } else {
      store(block, belief, going);
    }
  }

  static Belief<Number, N> load(const Block& block) {
    return {block.x, Mat<Number, N, N>::from(N, N, [&](int i, int j) { return block.lower(packed(i, j)); })};
  }

  static void store(Block& block, const Belief<Number, N>& belief, const Mask<Number>& lanes) {
    each<N>(N, [&](int i) { block.x.set(i, select(lanes, belief.x(i), block.x(i))); });
    each_lower<N>(N, [&](int i, int j) {
      block.lower.set(packed(i, j), select(lanes, belief.P(i, j), block.lower(packed(i, j))));
    });
  }

  /// Notes the fault on the lanes that were still going and do not pass, and stops them.
  static void require(Block& block, Mask<Number>& going, const Mask<Number>& passes, Status fault) {
    block.status = select(going && !passes, code(fault), block.status);
    going = going && passes;
  }

  Mask<Number> predict(Block& block, Belief<Number, N>& belief) const {
    belief.x = step.mean(belief.x, step.drive);
    if (process_rules.any_active()) [[unlikely]] {
      belief.P = apart([this, &block, covariance = belief.P] { return propagate_scaled(block, covariance); });
    } else {
      belief.P = propagate_whole(step.A, belief.P, step.nominal);
    }
    Mask<Number> going = block.alive;
    require(block, going, belief.finite(), Status::overflow);
    for (int i = 0; process_rules.any_active() && i < P; ++i) {
      if (process_rules.active(i)) block.open[i] = block.open[i] || going;
    }
    return going;
  }

  template <class Rules, class States>
  static auto predicted(const Rules& rules, const States& states) {
    return rules.template predict<Number>(states, [&](int i) { return rules.rho(i); });
  }

  Mat<Number, N, N> propagate_scaled(const Block& block, const Mat<Number, N, N>& covariance) const {
    const auto scales = process_rules.template scales<Number>(predicted(process_rules, block.process));
    return propagate_whole(step.A, covariance, gram(Mat<Number, N, P>::of(step.B), scales));
  }

  /// Check, linearise, whiten, correct, learn, commit. The lanes that are `ready` keep `belief` if that fails.
  void update(Block& block, const Belief<Number, N>& belief, const Small<Number, M>& y,
              const Mask<Number>& ready) const {
    Mask<Number> going = ready;
    const auto z = measure(block, belief, y, going);
    const auto process = [&] {
      return OpenProcess<Number, N, P, ProcessRules>{process_rules, predicted(process_rules, block.process), block.open,
                                                     Mat<Number, N, P>::of(step.B)};
    };
    const auto correct = [&](auto& regression, const auto& /*rows*/) {
      solver.solve(regression);
      require(block, going, regression.definite, Status::not_positive_definite);
      const auto [shift, covariance, errors] = regression.posterior(solver.believes_weights());
      const Belief<Number, N> next{belief.x + shift, covariance};
      require(block, going, next.finite(), Status::overflow);
      learn(regression.v, block.sensor, errors, going);
      if constexpr (std::remove_cvref_t<decltype(regression)>::kHasProcess) {
        const auto seen =
            learn(regression.w, block.process, regression.errors(regression.w, solver.believes_weights()), going);
        for (int i = 0; i < P; ++i) block.open[i] = block.open[i] && !seen[i];
      }
      store(block, next, going);
    };
    with_regression(belief, z, sensor_rules, predicted(sensor_rules, block.sensor), process_rules.any_active(), process,
                    correct);
    if (any(ready && !going)) store(block, belief, ready && !going);
  }

  /// The residual is zero on the lanes that stop, so that they settle at once.
  Measurement<Number, N, M> measure(Block& block, const Belief<Number, N>& belief, const Small<Number, M>& y,
                                    Mask<Number>& going) const {
    const Number zero(T(0));
    const auto whitening = Whitening<T, M>::by(sensor.noise());
    const auto expected = sensor.predicted(belief.x);
    Mask<Number> some = !going;
    Mask<Number> finite = going;
    Mask<Number> coarse = Number(T(1)) < zero;
    each<M>(M, [&](int i) {
      some = some || !is_nan(y(i));
      finite = finite && (is_nan(y(i)) || is_finite(y(i)));
      coarse = coarse || Number(T(1)) < whitened_resolution(y(i), expected(i), Number(1 / whitening.unit(i)));
    });
    require(block, going, finite, Status::non_finite);
    require(block, going, some, Status::missing);
    Buffer<Mask<Number>, M> seen;
    each<M>(M, [&](int i) { seen[i] = !is_nan(y(i)) || !going; });
    Measurement<Number, N, M> z{
        Mat<Number, N, M>::of(sensor.rows()),
        Small<Number, M>::from(M, [&](int i) { return select(going && seen[i], y(i) - expected(i), zero); }), seen, y};
    whiten(z, whitening);
    require(block, going, in_range(z.r), Status::overflow);
    for (int i = 0; any(coarse && going) && i < M; ++i) {
      const Number spacing = whitened_resolution(y(i), expected(i), Number(1 / whitening.unit(i)));
      const Number variance = dot(z.Ct, i, product<Mat<Number, N>>(belief.P, 1, z.Ct.column(i)), 0);
      require(block, going, !(seen[i] && variance + T(1) < spacing * spacing), Status::below_resolution);
    }
    each<M>(M, [&](int i) { z.r.set(i, select(going, z.r(i), zero)); });
    return z;
  }

  /// Returns which channels learned.
  template <class Fit, class States, class Errors>
  static auto learn(const Fit& fit, States& states, Errors errors, const Mask<Number>& going) {
    auto seen = fit.seen;
    each<Errors::kRows>(errors.rows(), [&](int i) { seen[i] = seen[i] && going; });
    fit.rules.learn(states, fit.predicted, errors, seen);
    return seen;
  }
};

}  // namespace hvkf::detail
