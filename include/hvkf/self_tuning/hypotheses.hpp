#pragma once

#include "hvkf/self_tuning/interval.hpp"
#include "hvkf/self_tuning/mode_chain.hpp"
#include "hvkf/self_tuning/sensor_channels.hpp"

namespace hvkf::detail {

/// All that the self-tuning filter believes as of its latest update.
template <class T, int N, int Room>
struct Hypotheses {
  Mixture<T, N, Room> mixture;
  ModeChain<T> chain;
  SlowErrors<T, N, Room> slow;
  bool trusts_model = false;

  const Modes<T>& odds() const { return chain.odds(); }

  /// Moves on to `now`, each mode under its own scale of the process noise.
  void propagate(const Interval<T, N>& interval, const Modes<T>& scales, const Clock<T>& now) {
    slow.propagate(interval.A, now, mixture);
    mixture.propagate(interval.A, [&](int i, int j) { return interval.noise(scales, i, j); });
  }

  /// Over all modes and short of the white noise, with the slow errors as they stood at their last samples.
  template <int M>
  Outlook<T, M> outlook(const Measurement<T, N, M>& z, const AutoChannels<T, M>& sensor) const {
    const int m = z.rows();
    Buffer<Row<T, N>, M> rows(m);
    Buffer<Modes<T>, M> apart_by(m);
    Outlook<T, M> out{Small<T, M>(m), Small<T, M, M>(m, m)};
    each<kDynamic>(m, [&](int i) {
      const AutoChannelRule<T>& rule = sensor.rule(i);
      const int slot = z.seen[i] ? slow.find(sensor.memory()[i].ticket) : -1;
      rows[i] = {z.Ct.column(i), z.r(i), slot < 0 ? -1 : slow[slot].place, rule.learns_slow ? T(1) : 1 / z.unit(i)};
      const auto seen = mixture.view(rows[i]);
      out.innovation.set(i, (odds() * seen.innovation).sum());
      apart_by[i] = seen.innovation - out.innovation(i);
      for (int j = 0; j <= i; ++j) {
        const auto shared = mixture.along(rows[j], [&](int k) { return seen.Pc[k]; });
        out.spread.set(i, j, (odds() * (shared + apart_by[i] * apart_by[j])).sum());
      }
      const T slow_variance = rule.learns_slow ? sensor.memory()[i].slow_variance : rule.known_slow;
      if (rows[i].slow < 0) out.spread.set(i, i, out.spread(i, i) + slow_variance * rows[i].slope * rows[i].slope);
    });
    return out;
  }
};

}  // namespace hvkf::detail
