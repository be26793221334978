#pragma once

#include <array>
#include <chrono>
#include <cstdint>

#include "tool/reader/timestamp.hpp"

namespace tool {

/// The clock that a log's dates and times are by.
enum class TimeScale : std::uint8_t { utc, gps, japan };

/// GPS time has run ahead of UTC by one more second from the start of each of these months (IERS Bulletin C).
inline Timestamp to_utc(Timestamp time, TimeScale scale) {
  constexpr std::array kLeaps{198107, 198207, 198307, 198507, 198801, 199001, 199101, 199207, 199307,
                              199407, 199601, 199707, 199901, 200601, 200901, 201207, 201507, 201701};
  constexpr std::int64_t kJapanAhead = 32400;
  if (scale != TimeScale::gps) return {time.seconds - (scale == TimeScale::japan ? kJapanAhead : 0), time.fraction};
  for (const int month : kLeaps) {
    const std::chrono::sys_days start = std::chrono::year(month / 100) / (month % 100) / 1;
    if (time.seconds > start.time_since_epoch().count() * Timestamp::kDay) --time.seconds;
  }
  return time;
}

}  // namespace tool
