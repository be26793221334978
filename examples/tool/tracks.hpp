#pragma once

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "tool/coordinates.hpp"

namespace tool {

/// A filter for each track, and a new one where a track starts again.
class Tracks {
 public:
  using Kept = std::deque<std::pair<Row, Outcome>>;

  Tracks(const Model& model, support::Settings settings, Rows& rows)
      : model_(model), settings_(std::move(settings)), rows_(rows) {}

  /// The row is left in the filter's coordinates.
  void advance(Row& row, Outcome& outcome);

  /// Puts the smoothed estimates, and the offline scales, in place of the filter's. Returns any notes.
  Names revise(Kept& kept, bool offline) const;

 private:
  struct Run {
    Tracker tracker;
    Coordinates coordinates;
  };

  void begin(const Row& row);

  const Model& model_;
  support::Settings settings_;
  Rows& rows_;
  std::vector<std::unique_ptr<Run>> runs_;
  std::vector<std::size_t> latest_;  // each track's run
};

}  // namespace tool
