#pragma once

#include <concepts>

#include "hvkf/detail/build.hpp"

namespace hvkf::detail {

/// The same policy with its settings in the filter's scalar type: StudentT<double> becomes StudentT<float>.
template <class Part, class T>
struct RebindScalar {
  using Type = Part;
};
template <template <class> class Part, std::floating_point Old, class T>
struct RebindScalar<Part<Old>, T> {
  using Type = Part<T>;
};
template <template <int, class> class Part, int Size, std::floating_point Old, class T>
struct RebindScalar<Part<Size, Old>, T> {
  using Type = Part<Size, T>;
};
template <template <int, int, class> class Part, int First, int Second, std::floating_point Old, class T>
struct RebindScalar<Part<First, Second, Old>, T> {
  using Type = Part<First, Second, T>;
};
template <class Part, class T>
using Rebind = typename RebindScalar<Part, T>::Type;

}  // namespace hvkf::detail
