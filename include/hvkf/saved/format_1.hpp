#pragma once

#include <cmath>
#include <cstdint>

#include "hvkf/detail/archive.hpp"
#include "hvkf/self_tuning/auto_core.hpp"

// Reads the self-tuning filter and its sensors as release 1.1 saved them. That filter had eight modes on a fixed ladder
// of scales. They become one Gaussian, over the state and the slow errors, and each scale starts where it stood. So the
// state, the covariance and all that is reported stay as they were. A jump that was under test is tested anew.
namespace hvkf::detail {
namespace format_1 {

inline constexpr int kModes = 8;
inline constexpr int kLevels = 16;
template <class T>
using Modes = Buffer<T, kModes>;

template <class Value>
Value next(Archive<true>& archive, Value value = {}) {
  archive(value);
  return value;
}
template <class Value>
void skip(Archive<true>& archive, int count) {
  for (int k = 0; k < count && archive.ok(); ++k) next<Value>(archive);
}
template <class T>
T weighted(const Modes<T>& probabilities, const Modes<T>& values) {
  T sum = 0;
  for (int mode = 0; mode < kModes; ++mode) sum += probabilities[mode] * values[mode];
  return sum;
}

/// The modes' means and covariances come before their probabilities, so they are read with a copy of the archive.
template <class T, int N, int Room>
void merge_modes(Archive<true> archive, const Modes<T>& probabilities, Mixture<T, N, Room>& merged) {
  Stack<Modes<T>, size_sum(N, Room)> means(merged.size());
  for (int i = 0; i < merged.size(); ++i) archive(means[i]);
  for (int i = 0; i < merged.size(); ++i) {
    const T mean = i < merged.states() ? T(0) : weighted(probabilities, means[i]);
    for (int mode = 0; mode < kModes; ++mode) means[i][mode] -= mean;
    merged.set_mean(i, mean);
    for (int j = 0; j <= i; ++j) {
      auto entry = next<Modes<T>>(archive);
      for (int mode = 0; mode < kModes; ++mode) entry[mode] += means[i][mode] * means[j][mode];
      merged.set_covariance(i, j, weighted(probabilities, entry));
    }
  }
}

/// Returns the variances of the prior.
template <class T, int N>
Mat<T, N> read_jump_test(Archive<true>& archive, int n) {
  auto prior = next(archive, Mat<T, N>(n));
  skip<T>(archive, 1), skip<std::uint32_t>(archive, 3), skip<bool>(archive, 1);
  if (next<bool>(archive)) skip<T>(archive, n + n * n + n + 3), skip<int>(archive, 2);
  return prior;
}

/// A slot that had no state of the mixture gets one, which is known to be zero.
template <class T, int N, int Room>
void read_slow_errors(Archive<true>& archive, int placed, Imm<T, N, Room>& imm) {
  const int n = imm.modes.states();
  int slot_count = 0;
  archive.count(slot_count, Room == kDynamic ? kMostSlowErrors : Room);
  skip<std::uint32_t>(archive, 1);
  for (int slot = 0; slot < slot_count; ++slot) {
    typename SlowStates<T, N, Room>::Entry entry{Mat<T, N>(n)};
    T shown = 0;
    archive(entry.sensitivity, entry.seen, entry.interval, entry.variance, shown, entry.slope, entry.unseen, entry.key);
    const int place = next<int>(archive);
    skip<bool>(archive, 2);
    if (entry.key == 0) continue;
    const int index = place < 0 ? imm.slow.add(imm.modes) : place - n;
    if (!archive.require(index >= 0 && (place < 0 || index < placed))) return;
    entry.interval /= 2 * T(kTuning.slow_samples);
    imm.slow[index] = entry;
    imm.pooled_slow += at_least(shown, T(0)) / T(slot_count);
  }
}

}  // namespace format_1

template <class T, int N, int P, int Room>
void read_format_1(Archive<true>& archive, AutoCore<T, N, P, Room>& core) {
  using namespace format_1;
  auto [process, mean, magnitude, imm, interval, jump_test] = core.parts();
  const int n = mean.rows();
  core.begin({mean, Mat<T, N, N>(n, n)}, Diffuse<T, N>(Small<T, N, N>(n, n)));
  archive.setting(3, Room, jump_test.samples(), imm.process.time_constant(), jump_test.patient());
  archive.setting(process.count(), imm.process.floor(), imm.process.ceiling());
  for (int i = 0; i < process.count(); ++i) archive.setting(process.group(i));
  const auto ladder = next<Modes<T>>(archive);
  const auto logs = next<Modes<T>>(archive);
  const auto weights = next<Modes<T>>(archive);
  const auto given = next(archive, Small<T, P>(process.count()));
  skip<T>(archive, 2);
  const bool learned = next<bool>(archive);
  archive(mean, magnitude);

  int placed = 0;
  archive.count(placed, Room == kDynamic ? kMostSlowErrors : Room);
  for (int k = 0; k < placed; ++k) imm.slow.add(imm.modes);
  const Archive<true> at_modes = archive;
  skip<Modes<T>>(archive, (n + placed) * (n + placed + 3) / 2);
  const auto probabilities = next<Modes<T>>(archive);
  skip<Modes<T>>(archive, 2), skip<T>(archive, 2);
  merge_modes(at_modes, probabilities, imm.modes);
  jump_test.restart(read_jump_test<T, N>(archive, n));
  read_slow_errors(archive, placed, imm);
  if (interval.steps = next<int>(archive); interval.steps != 0) {
    archive(interval.A, interval.scaled, interval.elapsed);
    if (archive.require(interval.steps > 0)) interval.transfer_fixed(archive);
  }
  if (process.group_count() > 1) skip<T>(archive, process.group_count() * (n + n * n));

  imm.process.restart(process.set_scales(given));
  imm.intervals = static_cast<long long>(kTuning.long_memory);
  imm.updates = 1;
  if (!learned) return;
  const T level = std::exp(weighted(probabilities, logs));
  const auto scale_of = [&](int group) { return weights[group] * level + (1 - weights[group]) * ladder[0]; };
  imm.process.resume(level);
  const T span = level - imm.process.lowest();
  for (int g = 0; g < process.group_count(); ++g)
    process.weights()[g] = span > 0 ? clamped((scale_of(g) - imm.process.lowest()) / span, T(0), T(1)) : T(1);
}

template <class T, int Size>
void read_format_1(Archive<true>& archive, AutoChannels<T, Size>& sensor) {
  using namespace format_1;
  sensor.reset();
  archive.setting(-sensor.count(), sensor.floor());
  skip<int>(archive, 1);
  archive.setting(sensor.time_constant());
  for (int i = 0; i < sensor.count(); ++i) {
    const AutoChannelRule<T>& rule = sensor.rule(i);
    archive.setting(rule.group_head, rule.learns_slow, rule.known_slow, rule.slow_time_constant);
  }
  for (int i = 0; i < sensor.count(); ++i) {
    ChannelNoise<T>& channel = sensor.noises()[i];
    SlowError<T>& slow = channel.slow;
    skip<T>(archive, kLevels);
    channel.white = {next<T>(archive), sensor.rule(i).range};
    archive(channel.reported);
    skip<T>(archive, 1);
    channel.outliers = Outliers<T>(next<T>(archive));
    skip<T>(archive, 2);
    archive(slow.variance, slow.value, channel.repeats.value);
    skip<T>(archive, 5), skip<int>(archive, 2);
    channel.repeats.count = next<bool>(archive) ? 0 : -1;
    archive(channel.interval, channel.seen);
    channel.update = next<bool>(archive) ? 0 : -1;
    archive(slow.residual, slow.autocovariance, slow.shown, slow.white_share, slow.samples);
    slow.white_square = channel.white.level() * channel.white.level();
    skip<int>(archive, 1);
    archive(channel.slow_key);
    skip<std::uint32_t>(archive, 2), skip<T>(archive, 1);
  }
}

}  // namespace hvkf::detail
