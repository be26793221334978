#pragma once

#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>

#include "hvkf/constraint/constrain.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// A filter, preset or smoother whose constraints hold at the start, after each predict and update, and in each
/// smoothed estimate. They are imposed in their order.
template <class AnyFilter, class... Constraints>
class Constrained : public AnyFilter {
  using T = typename AnyFilter::Scalar;
  template <class AnySensor>
  using Values = VectorArg<std::remove_cvref_t<AnySensor>::kSize, T>;
  template <class AnySensor>
  using SampleOf = Sample<std::remove_cvref_t<AnySensor>::kSize, T>;

 public:
  explicit Constrained(const AnyFilter& filter, const Constraints&... constraints)
      : AnyFilter(filter), constraints_(std::tuple(constraints...)) {
    (this->note_fault(constraints.check()), ...);
    hold(Result());
  }

  /// Whether they were met after the latest step. That step stands either way.
  [[nodiscard]] Result constraint_status() const { return held_; }

  [[nodiscard]] Result predict(const LinearProcess<AnyFilter::kStates, AnyFilter::kNoises, T>& process) {
    return hold(AnyFilter::predict(process));
  }
  template <class... Arguments>
  Result predict(const Arguments&... arguments) {
    return hold(AnyFilter::predict(arguments...));
  }
  template <class... Arguments>
  [[nodiscard]] Result predict_to(const Arguments&... arguments) {
    return hold(AnyFilter::predict_to(arguments...));
  }

  template <class AnySensor>
  auto update(AnySensor&& sensor, const Values<AnySensor>& y, const SampleOf<AnySensor>& sample = {}) {
    return hold(AnyFilter::update(sensor, y, sample));
  }
  /// A preset's.
  template <class Preset = AnyFilter>
  auto update(const Values<typename Preset::OwnSensor>& y, const SampleOf<typename Preset::OwnSensor>& sample = {}) {
    return hold(Preset::update(y, sample));
  }

  auto smooth() const {
    auto estimates = AnyFilter::smooth();
    for (auto& estimate : estimates) hold_in(estimate);
    return estimates;
  }
  template <class Visit>
  void smooth_each(const Visit& visit) const {
    AnyFilter::smooth_each([&](std::size_t index, auto estimate) { hold_in(estimate), visit(index, estimate); });
  }
  template <class Smoother = AnyFilter>
  auto smooth_offline(const typename Smoother::Offline& options = {}) const {
    auto result = Smoother::smooth_offline(options);
    for (auto& estimate : result.estimates) hold_in(estimate);
    return result;
  }
  template <class... Lag>
  auto smoothed(Lag... lag) const {
    auto estimate = AnyFilter::smoothed(lag...);
    if (estimate) hold_in(*estimate);
    return estimate;
  }

 private:
  template <class Outcome>
  Outcome hold(Outcome outcome) {
    if (!outcome.ok()) return outcome;
    held_ =
        std::apply([&](const auto&... each) { return first_of({constrain(*this, each).status()...}); }, *constraints_);
    return outcome;
  }
  static Status first_of(std::initializer_list<Status> statuses) {
    Status first = Status::ok;
    for (const Status status : statuses) first = detail::first_fault(first, status);
    return first;
  }

  /// An estimate that cannot meet one stays as it is.
  void hold_in(typename AnyFilter::Chart::Estimate& estimate) const {
    std::apply(
        [&](const auto&... each) {
          ((void)detail::impose_on_estimate<typename AnyFilter::Chart>(estimate, each), ...);
        },
        *constraints_);
  }

  detail::Assignable<std::tuple<Constraints...>> constraints_;
  Status held_ = Status::ok;
};

/// A Constrained whose types are deduced: constrained(filter, bounds(states_at<0>, 0, 1)).
template <class AnyFilter, class... Constraints>
Constrained<AnyFilter, Constraints...> constrained(const AnyFilter& filter, const Constraints&... constraints) {
  return Constrained<AnyFilter, Constraints...>(filter, constraints...);
}

}  // namespace hvkf::inline HVKF_LAYOUT
