#pragma once

#include "hvkf/detail/build.hpp"

namespace hvkf::detail {

/// Calls visit(object) for each filter or sensor, in containers too.
template <class Visit, class... Parts>
void each_object(const Visit& visit, Parts&... parts) {
  const auto open = [&](auto& part) {
    if constexpr (requires { part.status(); }) {
      visit(part);
    } else if constexpr (requires { part.second; }) {
      each_object(visit, part.second);
    } else {
      for (auto& member : part) each_object(visit, member);
    }
  };
  (open(parts), ...);
}

}  // namespace hvkf::detail
