#pragma once

#include "hvkf/detail/loop.hpp"

namespace hvkf::detail {

/// Starts to bring an object into the cache, unless it is so large that it would crowd out what is in use.
template <class Object>
HVKF_INLINE void prefetch([[maybe_unused]] const Object& object) {
#if defined(__GNUC__)
  constexpr int kLine = 64;
  constexpr int kLines = sizeof(Object) <= 8192 ? sizeof(Object) / kLine : 0;
  const char* start = reinterpret_cast<const char*>(&object);
  each_unrolled<kLines>([&](int i) HVKF_LAMBDA { __builtin_prefetch(start + i * kLine); });
#endif
}

}  // namespace hvkf::detail
