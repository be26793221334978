#include <cstdint>
#include <cstdlib>

#include "saved/busy_run.hpp"

namespace {

/// Bytes are refused and change nothing, or give a filter that can be stepped and saved.
template <class Policy>
void try_bytes(const std::vector<std::byte>& bytes) {
  static const test::BusyRun<Policy> kFresh;
  static const auto kBefore = hvkf::to_bytes(kFresh.filter, kFresh.others);
  auto run = kFresh;
  const bool taken = hvkf::restore(bytes, run.filter, run.others).ok();
  if (taken) run.run(run.kSaved, run.kSaved + 8);
  if ((hvkf::to_bytes(run.filter, run.others) == kBefore) == taken) std::abort();
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const auto given = std::as_bytes(std::span(data, size));
  std::vector<std::byte> bytes(given.begin(), given.end());
  test::reseal(bytes);
  try_bytes<hvkf::policy::Auto>(bytes);
  try_bytes<hvkf::policy::SwHvkf>(bytes);
  return 0;
}
