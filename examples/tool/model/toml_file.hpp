#pragma once

// toml++ asserts, or under NDEBUG assumes, things that a malformed file breaks, such as a key after "[". With neither,
// its next check gives the message.
#pragma push_macro("NDEBUG")
#undef NDEBUG
#define TOML_ASSERT(condition) static_assert(true)
#include <toml++/toml.h>
#pragma pop_macro("NDEBUG")

#include "tool/reader/source.hpp"

namespace tool {

/// Parses TOML in any encoding that a log may have. Throws an Error that gives the place of a fault.
toml::table read_toml(Source& source);

}  // namespace tool
