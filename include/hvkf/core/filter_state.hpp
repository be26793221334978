#pragma once

#include <optional>

#include "hvkf/core/flat_chart.hpp"
#include "hvkf/core/prepare.hpp"
#include "hvkf/detail/clock.hpp"
#include "hvkf/detail/inlining.hpp"
#include "hvkf/detail/integrator_chain.hpp"

namespace hvkf::detail {

/// A prior that has been checked.
template <class T, int N, class Chart>
struct Start {
  Belief<T, N> belief;
  Diffuse<T, N> unknown;
  Chart chart;
  Clock<T> clock;
  bool clock_set = false;

  Status take(const typename Chart::Prior& given, int states) {
    const auto& prior = chart.centre_on(given);
    clock = prior.time.clock();
    clock_set = prior.time.has_value();
    return rarely([&] { return prepare_prior(prior, states, belief, unknown); });
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(belief, unknown, chart, clock, clock_set);
  }
};

/// The B of the latest predict. A preset's own is copied only when it takes the place of another.
template <class T, int N, int P>
class LatestB {
 public:
  const Mat<T, N, P>& get() const { return B_; }
  void set(const Mat<T, N, P>& B) { B_ = B, is_own_ = false; }
  void set_own(const Mat<T, N, P>& B) {
    if (!is_own_) [[unlikely]]
      B_ = B, is_own_ = true;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(B_);
    if constexpr (Archive::kReads) is_own_ = false;
  }

 private:
  Mat<T, N, P> B_;
  bool is_own_ = false;
};

/// All that a step may change in a filter, short of its recorder.
template <class T, int N, int P, class CoreType, class ChartType>
struct FilterState {
  using Scalar = T;
  using Core = CoreType;
  using Chart = ChartType;
  static constexpr int kStates = N;
  static constexpr int kNoises = P;

  Core core;
  Diffuse<T, N> diffuse;
  LatestB<T, N, P> latest_B;
  Chart chart;
  Clock<T> clock;
  bool clock_set = false;

  int states() const { return core.mean().rows(); }
  int noises() const { return core.process().count(); }

  void begin(const Start<T, N, Chart>& start) {
    rarely([&] {
      core.begin(start.belief, start.unknown);
      diffuse = start.unknown;
      latest_B.set(Mat<T, N, P>(states(), noises()));
      chart = start.chart;
      clock = start.clock;
      clock_set = start.clock_set;
    });
  }

  void set_clock(const Clock<T>& now) { clock.coarse = now.coarse, clock.fine = now.fine, clock_set = true; }

  /// Ends a step that moved the mean: brings its angles into range, and tells the recorder.
  template <class Recorder>
  void settle(Recorder& recorder) {
    if (chart.wrap) [[unlikely]]
      apart([&] { core.set_mean(wrapped(chart.wrap, core.mean())); });
    if constexpr (Recorder::kRecords) recorder.reached(core.mean(), chart);
  }

  Matrix<N, N, T> covariance() const {
    auto out = chart.covariance(core.mean(), core.covariance());
    diffuse.mark(out);
    return out;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(core, diffuse, latest_B, chart, clock, clock_set);
  }

  /// The number of states, which may differ from the prior's. A reader takes that shape.
  template <class Archive>
  void transfer_size(Archive& archive, const Start<T, N, Chart>& prior) {
    int n = archive.format() == 1 ? prior.belief.x.rows() : states();
    if (archive.format() > 1) archive.side(n);
    if (n != states() && n > 0)
      begin({{Mat<T, N>(n), Mat<T, N, N>(n, n)}, Diffuse<T, N>(Small<T, N, N>(n, n)), chart, {}});
  }
};

/// Whether a step is worth writing out as one function.
template <class Filter, class Recorder, int... Sizes>
inline constexpr bool kFuses = Filter::Core::kFuses && !Recorder::kRecords && Filter::kStates != kDynamic &&
                               Filter::kNoises != kDynamic && ((Sizes != kDynamic) && ...);

/// Whether a model can give its step in a type that tells its zeros.
template <class Filter, class Model, class... Inputs>
concept HasChainStep = kIsKinematic<Model, Filter::kStates, typename Filter::Scalar> && sizeof...(Inputs) == 0 &&
                       Filter::Chart::kIsFlat&& Filter::kNoises == Filter::kStates&& Filter::kStates != kDynamic;

}  // namespace hvkf::detail
