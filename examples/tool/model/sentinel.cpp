#include "tool/model/sentinel.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string>

namespace tool {
namespace {

/// All nines, the end of an integer type or of a float, or a round negative number.
bool is_usual_sentinel(double value) {
  const double size = std::abs(value);
  const std::string digits = fmt::format("{}", size);
  if (size >= 99 && digits.find_first_not_of("9.") == std::string::npos) return true;
  for (const int bits : {7, 8, 15, 16, 31, 32}) {
    if (const double end = std::ldexp(1, bits); size == end - 1 || value == -end) return true;
  }
  return size >= 1e20 || value == -1 ||
         (value <= -100 && std::fmod(size, 100) == 0 && digits.find_last_not_of('0') == 0);
}

}  // namespace

std::optional<double> find_sentinel(std::vector<double> values) {
  constexpr double kFarOutside = 3;  // times the range of the rest
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (values.empty()) return std::nullopt;
  std::sort(values.begin(), values.end());
  for (const double end : {values.front(), values.back()}) {
    std::vector<double> rest = values;
    if (std::erase(rest, end) < 2 || !is_usual_sentinel(end) || rest.size() < 10) continue;
    const double low = rest[rest.size() / 100];
    const double high = rest[rest.size() - 1 - rest.size() / 100];
    const double gap = std::min(std::abs(end - rest.front()), std::abs(end - rest.back()));
    if (high > low && gap > kFarOutside * (high - low)) return end;  // Two values alone are a switch.
  }
  return std::nullopt;
}

}  // namespace tool
