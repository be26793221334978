#pragma once

#include <fmt/format.h>

#include <cmath>
#include <cstdlib>
#include <map>
#include <string>

// Figures for people to read.
namespace tool {

/// Three digits, with no exponent for the usual sizes.
inline std::string rounded(double value) {
  return fmt::format("{:g}", std::strtod(fmt::format("{:.3g}", value).c_str(), nullptr));
}

/// The median of values that are not negative, to about 1%, in memory that does not grow with their number.
class Median {
 public:
  void add(double value) {
    if (!(value >= 0 && std::isfinite(value))) return;
    ++counts_[value > 0 ? static_cast<int>(std::lround(std::log(value) * kBinsPerFold)) : kBinOfZero];
    ++count_;
  }
  long count() const { return count_; }

  double value() const {
    long passed = 0;
    for (const auto& [bin, count] : counts_) {
      if (2 * (passed += count) >= count_) return std::exp(bin / kBinsPerFold);
    }
    return 0;
  }

 private:
  static constexpr double kBinsPerFold = 50;
  static constexpr int kBinOfZero = -100000;

  std::map<int, long> counts_;
  long count_ = 0;
};

}  // namespace tool
