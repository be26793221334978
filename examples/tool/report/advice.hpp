#pragma once

#include <string>
#include <vector>

#include "tool/tracker.hpp"

namespace tool {

/// Noise levels for the user's own code: the likeliest constant ones over the first stretch of one track.
class Advice {
 public:
  explicit Advice(const Model& model) : model_(model) {}

  /// Takes a row in the filter's coordinates.
  void add(const Row& row, Rows& rows);
  std::string text(bool has_other_tracks) const;

 private:
  const Model& model_;
  std::vector<Row> stretch_;
  support::Prior start_;
  bool closed_ = false;
};

}  // namespace tool
