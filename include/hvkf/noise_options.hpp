#pragma once

#include <optional>

#include "hvkf/types.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

/// A list that remembers whether it was left out.
template <class List>
struct IfGiven : List {
  using List::List;
  IfGiven() : List(false), given(false) {}

  bool given = true;
};

}  // namespace detail

/// The options that every policy has. It converts to any policy's options for the process or for a sensor, so code that
/// is generic in the policy can write them once. What is left out keeps that policy's default.
struct NoiseOptions {
  detail::IfGiven<Subset<Dynamic>> active{};
  std::optional<double> min_scale{};
  std::optional<double> max_scale{};
  std::optional<double> time_constant{};
  detail::IfGiven<PerChannel<int, Dynamic>> groups{};

  template <class Options>
  requires requires(Options options) {
    options.min_scale;
    options.groups;
  }
  operator Options() const {
    using T = decltype(Options::min_scale);
    Options options;
    if (active.given) options.active = static_cast<const Subset<Dynamic>&>(active);
    if (min_scale) options.min_scale = static_cast<T>(*min_scale);
    if (max_scale) options.max_scale = static_cast<T>(*max_scale);
    if (time_constant) options.time_constant = static_cast<T>(*time_constant);
    if (groups.given) options.groups = static_cast<const PerChannel<int, Dynamic>&>(groups);
    return options;
  }
};

}  // namespace hvkf::inline HVKF_LAYOUT
