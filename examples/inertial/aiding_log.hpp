#pragma once

#include "inertial/request.hpp"
#include "support/inertial/engine.hpp"

namespace inertial {

/// The samples of all the aiding files, in order of time.
struct AidingLog {
  struct Entry {
    tool::Timestamp time;
    support::Aiding sample;
    std::size_t row = 0;
  };

  std::vector<Entry> samples{};
  Names notes{};

  bool has(support::Aiding::Kind kind) const {
    return std::ranges::any_of(samples, [&](const Entry& entry) { return entry.sample.kind == kind; });
  }
};

AidingLog read_aiding(const Request& request);

}  // namespace inertial
