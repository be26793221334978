#pragma once

#include "hvkf/self_tuning/interval.hpp"
#include "hvkf/self_tuning/process_scale.hpp"
#include "hvkf/self_tuning/sensor_channels.hpp"
#include "hvkf/self_tuning/slow_states.hpp"

namespace hvkf::detail {

/// All that the self-tuning filter believes as of its latest update: a Gaussian for each mode of the process noise.
template <class T, int N, int Room>
struct Imm {
  Mixture<T, N, Room> modes;
  ProcessScale<T> process;
  SlowStates<T, N, Room> slow;
  Mixing<T> mixing;         // the latest
  T pooled_slow = 0;        // the mean of the slow variances that the channels show
  long long intervals = 0;  // so far
  long long updates = 0;    // so far
  long long mixed_at = 0;   // how many updates came before the latest mixing
  long long jumped_at = 0;  // and before the latest jump

  const Quad<T>& probabilities() const { return process.probabilities(); }
  Mat<T, N> mean() const { return modes.mean(probabilities()); }

  /// The IMM's mixing and prediction.
  void predict(const Interval<T, N>& interval, const Clock<T>& now, bool driven) {
    mixing = process.predict(interval.elapsed, T(static_cast<int>(at_most(++intervals, 1LL << 30))), driven);
    modes.mix(mixing.before, mixing.kept);
    propagate(interval, process.scales(), now);
    mixed_at = updates;
  }

  void propagate(const Interval<T, N>& interval, const Quad<T>& scales, const Clock<T>& now) {
    slow.propagate(interval.A, now, process.usual_interval(), modes);
    modes.propagate(interval.A, [&](int i, int j) { return interval.noise(scales, i, j); });
  }

  /// Every mode gets this covariance, and there are no slow errors.
  void restart(const Mat<T, N, N>& P) {
    modes.restart(P);
    slow.clear();
    pooled_slow = 0;
  }

  /// Over all modes, with the slow errors as they stood at their last samples. `noises` are the white variances.
  template <int M>
  PredictedResidual<T, M> predicted_residual(const Measurement<T, N, M>& z, const AutoChannels<T, M>& sensor,
                                             Small<T, M> noises) const {
    const int m = z.rows();
    Buffer<Row<T, N>, M> rows(m);
    each<M>(m, [&](int i) {
      const AutoChannelRule<T>& rule = sensor.rule(i);
      const int index = z.seen[i] || z.is_coupled ? slow.find(sensor.noises()[i].slow_key) : -1;
      rows[i] = {z.Ct.column(i), z.r(i), index, rule.learns_slow ? T(1) : 1 / z.unit(i)};
      const T variance = index >= 0 ? T(0) : rule.learns_slow ? sensor.noises()[i].slow.variance : rule.known_slow;
      noises.set(i, noises(i) + variance * rows[i].slope * rows[i].slope);
    });
    if (z.is_coupled) return rarely([&] { return coupled_residual<M>(rows, z.coupling, noises); });
    auto out = moments<M>(rows);
    each<M>(m, [&](int i) { out.covariance.set(i, i, out.covariance(i, i) + noises(i)); });
    return out;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(modes, process, mixing, pooled_slow, intervals, updates, mixed_at, jumped_at);
    archive.require(intervals >= 0);
    slow.transfer(archive, modes);
  }

 private:
  /// The mean and covariance of the rows' innovations.
  template <int M>
  PredictedResidual<T, M> moments(const Buffer<Row<T, N>, M>& rows) const {
    const int m = rows.size();
    Buffer<Quad<T>, M> deviations(m);
    PredictedResidual<T, M> out{Small<T, M>(m), Small<T, M, M>(m, m)};
    each<M <= 2 ? M : kDynamic>(m, [&](int i) {
      const auto view = modes.view(rows[i]);
      out.innovation.set(i, (probabilities() * view.innovation).sum());
      deviations[i] = view.innovation - out.innovation(i);
      for (int j = 0; j <= i; ++j) {
        const auto shared = j == i ? view.variance : modes.along(rows[j], [&](int k) { return view.Pc[k]; });
        out.covariance.set(i, j, (probabilities() * (shared + deviations[i] * deviations[j])).sum());
      }
    });
    return out;
  }

  /// Where the channels' errors reach the rows through G: the residual is [I G] times the rows' two parts.
  template <int M>
  PredictedResidual<T, M> coupled_residual(const Buffer<Row<T, N>, M>& rows, const Coupling<T, M>& coupling,
                                           const Small<T, M>& noises) const {
    constexpr int kParts = size_sum(M, M);
    const int m = rows.size();
    Buffer<Row<T, N>, kParts> parts(2 * m);
    for (int i = 0; i < m; ++i) {
      parts[i] = {rows[i].c, rows[i].value};
      parts[m + i] = {Mat<T, N>(modes.states()), 0, rows[i].slow, rows[i].slope};
    }
    const auto [mean, covariance] = moments<kParts>(parts);
    const auto weight = [&](int i, int a) { return a < m ? T(a == i ? 1 : 0) : coupling.G(i, a - m); };
    PredictedResidual<T, M> out{Small<T, M>(m), coupling.noise(noises)};
    for (int i = 0; i < m; ++i) {
      for (int a = 0; a < 2 * m; ++a) {
        out.innovation.set(i, out.innovation(i) + weight(i, a) * mean(a));
        for (int j = 0; j <= i; ++j) {
          for (int b = 0; b < 2 * m; ++b)
            out.covariance.set(i, j, out.covariance(i, j) + weight(i, a) * covariance.lower(a, b) * weight(j, b));
        }
      }
    }
    return out;
  }
};

}  // namespace hvkf::detail
