#pragma once

#include <hvkf/hvkf.hpp>
#include <vector>

namespace test {

/// A run that keeps every part of a filter busy: groups, two sensors that disagree, outliers, repeats and a jump.
/// The files beside this header were saved from it at step kSaved. Its samples come of exact arithmetic alone.
template <class Policy>
struct BusyRun {
  static constexpr int kSaved = 66;
  static constexpr int kSize = hvkf::Dynamic;
  using Filter = hvkf::Preset<kSize, kSize, kSize, Policy>;

  Filter filter{{.A = {{1, 0.5}, {0, 1}}, .B = {{0.1, 0}, {0, 0.1}}, .C = {{1, 0}}, .D = 1},
                {},
                {.process = hvkf::NoiseOptions{.active = true, .groups = -1}}};
  std::vector<typename Filter::OwnSensor> others{
      typename Filter::OwnSensor({.C = {{1, 0}, {0, 1}}, .D = {{1, 0}, {0.5, 1}}})};

  /// Each step ends with a predict, so that a filter is saved with one pending.
  bool run(int from, int to) {
    bool ok = true;
    for (int k = from; k < to; ++k) {
      const double noise = (k * k * 7 % 23 - 11) / 8.0;
      const double place = k > 60 ? 200 : 0;
      ok = filter.update(place + 3 + noise + (k % 17 == 5 ? 40 : 0)).ok() && ok;
      ok = filter.update(others[0], {place - 3 + (k * 5 % 7 - 3) / 2.0, k % 9 < 5 ? 0 : noise}).ok() && ok;
      filter.predict();
    }
    return ok;
  }
};

/// Puts the length and the checksum right, so that a change reaches the reader behind them.
inline void reseal(std::span<std::byte> bytes) {
  using Header = hvkf::detail::SavedHeader;
  if (bytes.size() < Header::kBytes + Header::kChecksumBytes) return;
  Header header;
  hvkf::detail::Archive<true>{bytes}(header);
  header.length = bytes.size();
  hvkf::detail::Archive<false>{bytes}(header);
  std::uint32_t checksum = hvkf::detail::checksum(bytes.first(bytes.size() - Header::kChecksumBytes));
  hvkf::detail::Archive<false>{bytes.last(Header::kChecksumBytes)}(checksum);
}

}  // namespace test
