#pragma once

#include <vector>

#include "hvkf/filter.hpp"
#include "hvkf/smoother/offline.hpp"
#include "hvkf/smoother/run_log.hpp"

namespace hvkf {
namespace detail {

template <class AnyFilter>
using SmootherBase =
    typename AnyFilter::template Recording<RunLog<typename AnyFilter::Scalar, AnyFilter::kStates, AnyFilter::kNoises>>;

}  // namespace detail

/// A filter that remembers its run, on the heap, to smooth it. It is built and stepped like `AnyFilter`.
/// Each accepted predict begins a step; updates before the first predict make a step of their own.
template <class AnyFilter>
class Smoother : public detail::SmootherBase<AnyFilter> {
  using Base = detail::SmootherBase<AnyFilter>;
  using T = typename AnyFilter::Scalar;

 public:
  using Base::Base;

  /// Each step's state given the whole run so far, under the scales and weights that the filter used.
  std::vector<Estimate<Base::kStates, T>> smooth() const {
    if (!this->status().ok()) return {};
    return this->stepper().recorder.estimates();
  }

  /// The same with the active channels' scales estimated afresh from the whole run, so that they do not lag.
  OfflineResult<Base::kStates, Base::kNoises, T> smooth_offline(const OfflineOptions<T>& options = {}) const {
    if (!this->status().ok()) return {this->status()};
    return detail::OfflineFit<T, Base::kStates, Base::kNoises>(this->stepper().recorder, options).solve();
  }
};

}  // namespace hvkf
