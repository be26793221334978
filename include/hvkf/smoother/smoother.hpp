#pragma once

#include <vector>

#include "hvkf/filter.hpp"
#include "hvkf/smoother/likelihood_fit.hpp"
#include "hvkf/smoother/offline.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

template <class AnyFilter>
using SmootherBase = typename AnyFilter::template Recording<
    RunLog<typename AnyFilter::Scalar, AnyFilter::kStates, AnyFilter::kNoises, typename AnyFilter::Chart>>;

}  // namespace detail

/// A filter that remembers its run, on the heap, to smooth it. It is built and stepped like `AnyFilter`.
/// Each accepted predict begins a step; updates before the first predict make a step of their own.
/// A step that ends with std::bad_alloc leaves the filter and the sensor as they were.
template <class AnyFilter>
class Smoother : public detail::SmootherBase<AnyFilter> {
  using Base = detail::SmootherBase<AnyFilter>;
  using T = typename AnyFilter::Scalar;

 public:
  using Base::Base;
  using Offline = OfflineOptions<T>;

  /// Each step's state given the whole run so far, under the scales and weights that the filter used.
  std::vector<typename Base::Chart::Estimate> smooth() const {
    if (!this->status().ok()) return {};
    return smoothed_estimates(this->recorder());
  }

  /// The same without keeping them: calls visit(index, estimate) for each step, from the last back.
  template <class Visit>
  void smooth_each(const Visit& visit) const {
    if (this->status().ok()) each_smoothed(this->recorder(), visit);
  }

  /// The same with the active channels' scales estimated afresh from the whole run, so that they do not lag.
  OfflineResult<Base::kStates, Base::kNoises, T, typename Base::Chart::Estimate> smooth_offline(
      const OfflineOptions<T>& options = {}) const {
    if (!this->status().ok()) return {this->status()};
    return detail::OfflineFit(this->recorder(), options).solve();
  }

  /// The constant scales under which the run is likeliest, if its noise is white and Gaussian.
  NoiseFit<T> fit_noise(const NoiseFitOptions<T>& options = {}) const {
    if (!this->status().ok()) return {this->status()};
    return detail::LikelihoodFit(this->recorder(), options).solve();
  }
};

}  // namespace hvkf::inline HVKF_LAYOUT
