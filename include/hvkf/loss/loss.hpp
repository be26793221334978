#pragma once

#include <concepts>

#include "hvkf/detail/number.hpp"

namespace hvkf {

/// A loss acts on u = e² / τ², a channel's squared residual over its scale, or on the sum of those over a block.
/// weight(u) is 2 d cost / du: not negative, and not rising with u, so that no IRLS pass raises the objective.
/// It may also have cost(u), for LiftedRegression::objective(), and valid(), which is checked before the first step.
template <class L, class T = double>
concept Loss = std::semiregular<L> && requires(const L& loss, T u) {
  { loss.weight(u) } -> std::convertible_to<T>;
};

namespace detail {

/// What a loss may know of a channel: e² (τ² u for a block), τ², the tracker's ν, and the block's size.
template <class U>
struct ChannelResidual {
  U square;
  U scale;
  U dof;
  U count;
};

/// λ = τ² / weight. A loss that is cheaper in that form has variance(). A weight of zero gives a huge, finite λ.
template <class L, class U>
U loss_variance(const L& loss, const ChannelResidual<U>& channel) {
  if constexpr (requires { loss.variance(channel); }) {
    return loss.variance(channel);
  } else {
    const U least = channel.scale * (1 / kHuge<ScalarOf<U>>);
    return channel.scale / at_least(static_cast<U>(loss.weight(channel.square / channel.scale)), least);
  }
}

}  // namespace detail
}  // namespace hvkf
