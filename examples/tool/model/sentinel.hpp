#pragma once

#include <optional>
#include <vector>

namespace tool {

/// The value that plainly stands for "missing" among these: one of those that loggers use, such as -200, 9999 or 65535,
/// which comes more than once and lies far outside all the rest.
std::optional<double> find_sentinel(std::vector<double> values);

}  // namespace tool
