#pragma once

#include "hvkf/types.hpp"

// What a policy brings. The paper's filters and the self-tuning filter each specialise these.
namespace hvkf::detail {

/// The noise channels of one sensor: their rules, and what they have learned.
template <class T, int Size, class PolicyType>
class Channels {
  static_assert(sizeof(PolicyType) == 0,
                "hvkf: this is not a policy; use one from hvkf::policy, or hvkf::Policy<Loss, Tracker>");
};

/// The core, which holds the belief and the process channels, and takes steps that are already linear and whitened.
template <class T, int N, int P, class PolicyType, class Solver>
struct CoreFor;

/// Whether a sensor's policy only works in a core that keeps a window.
template <class PolicyType>
inline constexpr bool kNeedsWindow = false;

template <class PolicyType, int Size, class T, bool IsSensor>
struct OptionsOfPolicy {
  static_assert(
      requires { typename PolicyType::template Options<Size, T, IsSensor>; },
      "hvkf: this is not a policy; use one from hvkf::policy, or hvkf::Policy<Loss, Tracker>");
  using Type = typename PolicyType::template Options<Size, T, IsSensor>;
};

/// Tells the channels that care that their sensor's next sample has another model.
template <class AnyChannels>
void note_new_model(AnyChannels& channels) {
  if constexpr (requires { channels.note_new_model(); }) channels.note_new_model();
}

/// Checks `count` scales that come from a user, and passes them to `set`.
template <int Size, class T, class Set>
Status set_checked_scales(int count, const VectorArg<Size, T>& scales, const Set& set) {
  if (!scales.has_size(count, 1)) return Status::wrong_size;
  for (int i = 0; i < count; ++i) {
    if (!is_positive(scales[i]) || scales[i] > kHuge<T>) return Status::invalid_scale;
  }
  return set(Small<T, Size>::of(scales));
}

}  // namespace hvkf::detail
