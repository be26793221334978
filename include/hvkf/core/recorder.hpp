#pragma once

#include "hvkf/core/diffuse.hpp"
#include "hvkf/core/measurement.hpp"
#include "hvkf/core/transition.hpp"

namespace hvkf::detail {

/// How a set of channels fared in one update.
template <class T, int Size>
struct ChannelOutcome {
  Small<T, Size> scale;     // τ²⁻
  Small<T, Size> variance;  // λ
  Small<T, Size> error;     // E, where a tracker was fed
  Buffer<bool, Size> seen;

  static ChannelOutcome unseen(int count) {
    return {Small<T, Size>(count), Small<T, Size>(count), Small<T, Size>(count), Buffer<bool, Size>(count, false)};
  }
};

template <class T, int N, int P, int M>
struct Correction {
  const Measurement<T, N, M>& z;
  ChannelOutcome<T, M> sensor;
  ChannelOutcome<T, P> process;          // nothing seen where the predict's noise was closed
  Mat<T, N> shift;                       // the change of the mean, before angles are wrapped
  int spanned = 1;                       // how many of the latest predicts `process` speaks of
  const Mat<T, N, N>* unseen = nullptr;  // the covariance that slow errors add to any estimate
  const Buffer<int, M>* confirmed =
      nullptr;  // for each channel, how many samples before this are no outliers after all
};

/// A recorder is told of each accepted step, in linear form. Smoothers and the sliding window are recorders:
///
///   began(belief, diffuse, chart, noises)     the filter was built or reset
///   predicted(transition, scales, channels)   with the process channels' scales
///   paused()                                  a predict of no length
///   corrected(correction, sensor_channels)
///   forgot(states)                            that predict made the states unknown where this is 1
///   constrained(c, residual, variance)        a constraint's row, about the mean before it
///   moved(shift)                              a constraint moved the mean
///   jumped(belief, steps)                     the state jumped that many predicts ago. belief.x is the mean's change
///   reached(mean, chart)                      after each of those
struct NoRecorder {
  static constexpr bool kRecords = false;
  static constexpr bool kAllocates = false;
};

/// Marks a sensor's channels with where a recorder of whole runs last met them.
struct Trail {
  int series = -1;
  long long update = -1;
};

}  // namespace hvkf::detail
