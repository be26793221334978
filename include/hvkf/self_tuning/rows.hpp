#pragma once

#include <type_traits>

#include "hvkf/self_tuning/channel_update.hpp"

// A measurement with independent rows, taken into the hypotheses one row at a time.
namespace hvkf::detail {

template <class T, int N, int Room, int M>
ChannelUpdate<T, N, Room, M> channel_update(Hypotheses<T, N, Room>& all, const Measurement<T, N, M>& z,
                                            const AutoChannels<T, M>& sensor,
                                            typename AutoChannels<T, M>::Memory& memory, int i) {
  return {all, sensor, memory, i, {z.Ct.column(i), z.r(i)}, z.y(i), z.unit(i)};
}

/// How far a nonlinear sensor's residual departs from row i, at a shift of the mean. Sigma points have seen to that.
template <class T, int N, int M, class Curve>
auto bend_of(const Measurement<T, N, M>& z, const Curve& curve, int i) {
  if constexpr (std::is_null_pointer_v<Curve>) {
    return nullptr;
  } else {
    return [&z, &curve, i](const Mat<T, N>& shift) {
      Measurement<T, N, M> there = z;
      if (z.was_coupled || apart([&] { return curve(there, shift); }) != Status::ok) return T(0);
      return (there.r(i) - dot(there.Ct, i, shift, 0)) - (z.r(i) - dot(z.Ct, i, shift, 0));
    };
  }
}

/// Calls after(i, gain, outcome) for each row that is present.
template <class T, int N, int Room, int M, class Curve, class After>
Buffer<RowOutcome<T>, M> absorb_rows(Hypotheses<T, N, Room>& all, const Measurement<T, N, M>& z,
                                     const AutoChannels<T, M>& sensor, typename AutoChannels<T, M>::Memory& memory,
                                     const Clock<T>& now, const Curve& curve, const After& after) {
  Buffer<RowOutcome<T>, M> outcomes(z.rows(), {});
  Siblings<T> beside;
  each<kDynamic>(z.rows(), [&](int i) {
    if (!z.seen[i]) return;
    auto update = channel_update(all, z, sensor, memory, i);
    update.prepare(now);
    outcomes[i] = update.absorb(beside, sensor.keeper(i) == i || !z.seen[sensor.keeper(i)], bend_of(z, curve, i));
    if (outcomes[i].fresh) beside.note(outcomes[i].outlier, outcomes[i].innovation);
    after(i, update.gain(), outcomes[i]);
  });
  return outcomes;
}

}  // namespace hvkf::detail
