#pragma once

#include <cstddef>

// What the tool refuses to go beyond. docs/logs.md states them.
namespace tool::limits {

inline constexpr std::size_t kLineBytes = 1 << 20;
inline constexpr std::size_t kColumns = 10000;
inline constexpr long kLinesBeforeHeader = 1000;
inline constexpr std::size_t kModelBytes = 1 << 20;
inline constexpr int kModelSize = 100;  // states, noise channels, or measured columns
inline constexpr std::size_t kAnchors = 10000;
inline constexpr std::size_t kTracks = 10000;
inline constexpr int kDepth = 32;  // of XML and JSON
inline constexpr std::size_t kJsonBytes = 1 << 25;
inline constexpr std::size_t kJsonKeys = 1000;  // in one object
inline constexpr int kWindow = 1000;
inline constexpr int kIterations = 100000;

}  // namespace tool::limits
