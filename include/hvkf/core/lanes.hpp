#pragma once

#include <xsimd/xsimd.hpp>

#include "hvkf/core/channels.hpp"
#include "hvkf/core/prepared_sensor.hpp"
#include "hvkf/core/reweighting.hpp"
#include "hvkf/solver/mmap.hpp"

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
    Belief<U, N> belief{block.x, Mat<U, N, N>::from(N, N, [&](int i, int j) HVKF_LAMBDA { return block.lower(packed(i, j)); })};
    Mask<U> going = block.alive;
    block.status = code(Status::ok);
    if constexpr (Predicts) going = predict(block, belief);
    if constexpr (Updates) update(block, belief, y, going);
  }

 private:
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
      belief.P = propagate(step.A, belief.P, step.nominal);
    }
    Mask<U> going = block.alive;
    require(block, going, belief.finite(), Status::overflow);
    store(block, belief, going);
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
    return propagate(step.A, covariance, gram(Mat<U, N, P>::of(step.B), scales));
  }

  HVKF_INLINE void update(Block& block, const Belief<U, N>& belief, const Small<U, M>& y, Mask<U> going) const {
    Mask<U> some = !going;
    Mask<U> every = going;
    Mask<U> infinite = !going;
    each<M>(M, [&](int i) HVKF_LAMBDA {
      some = some || !is_nan(y(i));
      every = every && !is_nan(y(i));
      infinite = infinite || !(is_nan(y(i)) || is_finite(y(i)));
    });
    require(block, going, !infinite, Status::non_finite);
    require(block, going, some, Status::missing);
    if (!any(going)) return;
    const auto innovation = sensor.innovation(y, belief.x);
    if (any(going && !every) || process_rules.any_active() || sensor_rules.linked() || !is_plain(solver)) [[unlikely]] {
      return update_general(block, belief, y, innovation, going);
    }
    WhiteMeasurement<U, M, const Mat<T, N, M>&> z{sensor.white_rows(), sensor.whitening().apply(innovation),
                                                  Buffer<Mask<U>, M>(M, going)};
    correct(block, belief, z, static_cast<NoProcessFit*>(nullptr), going);
  }

  HVKF_OUTLINE void update_general(Block& block, const Belief<U, N>& belief, const Small<U, M>& y,
                                   const Small<U, M>& innovation, const Mask<U>& going) const {
    Measurement<U, N, M> z{};
    z.Ct = Mat<U, N, M>::of(sensor.rows());
    z.r = innovation;
    for (int i = 0; i < M; ++i) z.seen[i] = going && !is_nan(y(i));
    whiten(z, sensor.whitening());
    const auto B = Mat<U, N, P>::of(step.B);
    ProcessFit<U, N, P, ProcessRules> w{{process_rules, predicted(process_rules, block.process), block.open}, B};
    correct(block, belief, z, process_rules.any_active() ? &w : nullptr, going);
  }

  template <class Z, class W>
  HVKF_INLINE void correct(Block& block, const Belief<U, N>& belief, Z& z, W* w, Mask<U> going) const {
    require(block, going, dot(z.r, 0, z.r, 0) <= U(kHuge<T>), Status::overflow);
    each<M>(M, [&](int i) HVKF_LAMBDA { z.r.set(i, select(going, z.r(i), U(T(0)))); });
    ChannelFit<U, M, SensorRules> v{sensor_rules, predicted(sensor_rules, block.sensor), z.seen};
    Reweighting<U, N, M, Z, decltype(v), W, Solver> passes(belief, z, v, w, solver);
    require(block, going, passes.solve(), Status::not_positive_definite);
    const Belief<U, N> next{belief.x + passes.shift(), passes.covariance()};
    require(block, going, next.finite(), Status::overflow);
    if constexpr (SensorRules::kTracks) learn<Z::kGeneral>(v, block.sensor, passes.sensor_errors(), going);
    if constexpr (Z::kGeneral) {
      if (w) learn<true>(*w, block.process, passes.process_errors(), going);
      for (int i = 0; w && i < P; ++i) block.open[i] = block.open[i] && !w->seen[i];
    }
    store(block, next, going);
  }

  template <bool MayBeLinked, class Fit, class States, class Errors>
  HVKF_INLINE static void learn(Fit& fit, States& states, Errors errors, const Mask<U>& going) {
    each<Errors::kRows>(errors.rows(), [&](int i) HVKF_LAMBDA { fit.seen[i] = fit.seen[i] && going; });
    if (MayBeLinked && fit.rules.linked()) fit.rules.pool(errors, fit.seen);
    fit.rules.learn(states, fit.predicted, errors, fit.seen);
  }
};

template <class T, int N, int P, int M, class PolicyType>
struct LanesFor {
  static_assert(sizeof(PolicyType) == 0,
                "hvkf: a batch takes policy::Kalman, Mmap, Hvkf, HoHvkf or a Policy<Loss, Tracker>; the self-tuning "
                "filter takes another path for each track, so keep those in a std::vector");
};
template <class T, int N, int P, int M, class LossType, class TrackerType>
struct LanesFor<T, N, P, M, Policy<LossType, TrackerType>> {
  using Type = Lanes<T, N, P, M, LossType, TrackerType, MmapSolver<T>>;
};

}  // namespace hvkf::detail
