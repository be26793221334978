#pragma once

#include <xsimd/xsimd.hpp>

#include "hvkf/core/channels.hpp"
#include "hvkf/core/prepared_sensor.hpp"
#include "hvkf/core/reweighting.hpp"

namespace hvkf::detail {

/// The steps of VariationalCore for as many tracks as a SIMD register has lanes. Where the single filter returns early,
/// a lane is masked out instead.
template <class T, int N, int P, int M, class LossType, class TrackerType, class Solver>
struct Lanes {
  using U = xsimd::batch<T>;
  using ProcessRules = ChannelRules<T, P, LossType, TrackerType>;
  using SensorRules = ChannelRules<T, M, LossType, TrackerType>;
  static constexpr int kWidth = static_cast<int>(U::size);

  /// One group of tracks. What a step seldom touches comes last.
  struct Block {
    Mat<U, N> x;
    Small<U, N*(N + 1) / 2> lower;
    typename SensorRules::template States<U> sensor;
    U status;
    Mask<U> alive;
    Buffer<Mask<U>, P> open;
    typename ProcessRules::template States<U> process;
  };

  Transition<T, N, P> step;
  PreparedSensor<LinearSensor<N, M, T>> sensor;
  ProcessRules process_rules{};
  SensorRules sensor_rules{};
  Solver solver{};

  static constexpr int packed(int i, int j) { return i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i; }
  static U code(Status status) { return U(static_cast<T>(status)); }

  template <bool Predicts, bool Updates>
  HVKF_OUTLINE void advance(Block& block, const Small<U, M>& y) const {
    auto belief = load(block);
    Mask<U> going = block.alive;
    block.status = code(Status::ok);
    if constexpr (Predicts) going = predict(block, belief);
    if constexpr (Updates) {
      update<Predicts>(block, belief, y, going);
    } else {
      store(block, belief, going);
    }
  }

 private:
  HVKF_INLINE static Belief<U, N> load(const Block& block) {
    return {block.x, Mat<U, N, N>::from(N, N, [&](int i, int j) HVKF_LAMBDA { return block.lower(packed(i, j)); })};
  }

  HVKF_INLINE static void store(Block& block, const Belief<U, N>& belief, const Mask<U>& lanes) {
    each<N>(N, [&](int i) HVKF_LAMBDA { block.x.set(i, select(lanes, belief.x(i), block.x(i))); });
    each_lower<N>(N, [&](int i, int j) HVKF_LAMBDA {
      block.lower.set(packed(i, j), select(lanes, belief.P(i, j), block.lower(packed(i, j))));
    });
  }

  /// Notes the fault on the lanes that were still going and do not pass, and stops them.
  HVKF_INLINE static void require(Block& block, Mask<U>& going, const Mask<U>& passes, Status fault) {
    block.status = select(going && !passes, code(fault), block.status);
    going = going && passes;
  }

  HVKF_INLINE Mask<U> predict(Block& block, Belief<U, N>& belief) const {
    belief.x = step.mean(belief.x, step.drive);
    if (process_rules.any_active()) [[unlikely]] {
      belief.P = propagate_scaled(block, belief.P);
    } else {
      belief.P = propagate_whole(step.A, belief.P, step.nominal);
    }
    Mask<U> going = block.alive;
    require(block, going, belief.finite(), Status::overflow);
    for (int i = 0; process_rules.any_active() && i < P; ++i) {
      if (process_rules.active(i)) block.open[i] = block.open[i] || going;
    }
    return going;
  }

  template <class Rules, class States>
  HVKF_INLINE static auto predicted(const Rules& rules, const States& states) {
    return rules.template predict<U>(states, [&](int i) HVKF_LAMBDA { return rules.rho(i); });
  }

  HVKF_OUTLINE Mat<U, N, N> propagate_scaled(const Block& block, const Mat<U, N, N>& covariance) const {
    const auto scales = process_rules.template scales<U>(predicted(process_rules, block.process));
    return propagate_whole(step.A, covariance, gram(Mat<U, N, P>::of(step.B), scales));
  }

  /// With `Unstored`, the belief is a prediction that the block does not hold yet.
  template <bool Unstored>
  HVKF_INLINE void update(Block& block, const Belief<U, N>& belief, const Small<U, M>& y, const Mask<U>& ready) const {
    Mask<U> whole = ready;
    Mask<U> absent = ready;
    each<M>(M, [&](int i) HVKF_LAMBDA {
      whole = whole && !is_nan(y(i));
      absent = absent && is_nan(y(i));
    });
    const bool simple = !process_rules.any_active() && !sensor_rules.linked() && is_plain(solver);
    if (Unstored && any(absent)) store(block, belief, absent);
    if (simple && !any(ready && !(whole || absent)) && correct_white(block, belief, y, whole)) [[likely]] {
      block.status = select(absent, code(Status::missing), block.status);
      return;
    }
    if (Unstored) store(block, belief, ready);
    update_general(block, y, ready);
  }

  /// False, with nothing changed, if any lane needs the general path.
  HVKF_INLINE bool correct_white(Block& block, const Belief<U, N>& belief, const Small<U, M>& y,
                                 const Mask<U>& going) const {
    WhiteMeasurement<U, M, const Mat<T, N, M>&> z{
        sensor.white_rows(), sensor.whitening().apply(sensor.innovation(y, belief.x)), Buffer<Mask<U>, M>(M, going)};
    const Mask<U> in_range = keep_in_range(z.r, going);
    ChannelFit<U, M, SensorRules> v{sensor_rules, predicted(sensor_rules, block.sensor), z.seen};
    Reweighting<U, N, M, decltype(z), decltype(v), NoProcessFit, Solver> passes(belief, z, v, nullptr, solver);
    const Mask<U> definite = passes.solve();
    const auto result = passes.short_form();
    const Belief<U, N> next{belief.x + passes.shift(), passes.covariance(result)};
    if (any(going && (result.cancels || !(in_range && definite && next.finite())))) [[unlikely]]
      return false;
    sensor_rules.learn(block.sensor, v.predicted, result.errors, v.seen);
    store(block, next, going);
    return true;
  }

  /// Zeroes r on the other lanes, so that they settle at once.
  HVKF_INLINE static Mask<U> keep_in_range(Small<U, M>& r, const Mask<U>& going) {
    const Mask<U> kept = going && dot(r, 0, r, 0) <= U(kHuge<T>);
    each<M>(M, [&](int i) HVKF_LAMBDA { r.set(i, select(kept, r(i), U(T(0)))); });
    return kept;
  }

  HVKF_OUTLINE void update_general(Block& block, const Small<U, M>& y, Mask<U> going) const {
    Mask<U> some = !going;
    for (int i = 0; i < M; ++i) {
      some = some || !is_nan(y(i));
      require(block, going, is_nan(y(i)) || is_finite(y(i)), Status::non_finite);
    }
    require(block, going, some, Status::missing);
    const auto belief = load(block);
    Measurement<U, N, M> z{};
    z.Ct = Mat<U, N, M>::of(sensor.rows());
    z.r = sensor.innovation(y, belief.x);
    for (int i = 0; i < M; ++i) z.seen[i] = going && !is_nan(y(i));
    whiten(z, sensor.whitening());
    require(block, going, keep_in_range(z.r, going), Status::overflow);
    const auto B = Mat<U, N, P>::of(step.B);
    ProcessFit<U, N, P, ProcessRules> w{{process_rules, predicted(process_rules, block.process), block.open}, B};
    ChannelFit<U, M, SensorRules> v{sensor_rules, predicted(sensor_rules, block.sensor), z.seen};
    const bool open = process_rules.any_active();
    Reweighting<U, N, M, decltype(z), decltype(v), decltype(w), Solver> passes(belief, z, v, open ? &w : nullptr,
                                                                               solver);
    require(block, going, passes.solve(), Status::not_positive_definite);
    const Belief<U, N> next{belief.x + passes.shift(), passes.covariance()};
    require(block, going, next.finite(), Status::overflow);
    learn(v, block.sensor, passes.sensor_errors(), going);
    if (open) learn(w, block.process, passes.process_errors(), going);
    for (int i = 0; open && i < P; ++i) block.open[i] = block.open[i] && !w.seen[i];
    store(block, next, going);
  }

  template <class Fit, class States, class Errors>
  HVKF_INLINE static void learn(Fit& fit, States& states, Errors errors, const Mask<U>& going) {
    each<Errors::kRows>(errors.rows(), [&](int i) HVKF_LAMBDA { fit.seen[i] = fit.seen[i] && going; });
    if (fit.rules.linked()) fit.rules.pool(errors, fit.seen);
    fit.rules.learn(states, fit.predicted, errors, fit.seen);
  }
};

template <class T, int N, int P, int M, class PolicyType, class Solver>
struct LanesFor {
  static_assert(sizeof(PolicyType) == 0,
                "hvkf: a batch takes policy::Kalman, Mmap, Hvkf, HoHvkf or a Policy<Loss, Tracker>; the self-tuning "
                "filter takes another path for each track, so keep those in a std::vector");
};
template <class T, int N, int P, int M, class LossType, class TrackerType, class Solver>
struct LanesFor<T, N, P, M, Policy<LossType, TrackerType>, Solver> {
  using Type = Lanes<T, N, P, M, LossType, TrackerType, Solver>;
};

}  // namespace hvkf::detail
