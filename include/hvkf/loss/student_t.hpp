#pragma once

#include <cmath>

#include "hvkf/loss/loss.hpp"

namespace hvkf {

/// cost = (ν + 1) / 2 · log(1 + u / ν). A block of d channels is a multivariate t, with ν + d for ν + 1.
template <class T = double>
struct StudentT {
  T nu = 4;

  bool valid() const { return detail::is_positive(nu); }

  template <class U>
  U cost(U u) const {
    using std::log1p;
    return (nu + 1) / 2 * log1p(u / nu);
  }
  template <class U>
  U weight(U u) const {
    return (nu + 1) / (nu + u);
  }
  template <class U>
  U variance(const detail::ChannelResidual<U>& channel) const {
    const U share = T(1) / (nu + channel.count);
    return channel.square * share + channel.scale * (nu * share);
  }
};

/// Student's t with the ν that the channel's tracker predicts: the loss of the HVKF.
struct TrackedStudentT {
  template <class U>
  U variance(const detail::ChannelResidual<U>& channel) const {
    const U share = detail::ScalarOf<U>(1) / (channel.dof + channel.count);
    return channel.square * share + channel.scale * (channel.dof * share);
  }
};

}  // namespace hvkf
