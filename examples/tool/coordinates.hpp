#pragma once

#include <optional>

#include "tool/tracker.hpp"

// Between the log's coordinates and the filter's, in which places are metres on a plane and angles do not wrap.
namespace tool {

/// One track's.
class Coordinates {
 public:
  explicit Coordinates(const Model& model, std::optional<Plane> plane = {}) : model_(model), plane_(plane) {}

  /// Rewrites a row's measurements and truth for the filter.
  void take(Row& row, const Tracker* tracker);
  /// Tells the outcome its plane, and rolls that on if the estimate has moved far.
  void follow(Outcome& outcome);

 private:
  void flatten(Row& row);
  void unwrap(Row& row, const Vector& predicted) const;

  const Model& model_;
  std::optional<Plane> plane_;
};

/// An outcome in the log's units. What is not known is NaN.
struct Shown {
  Vector x;
  Vector sd;
};

/// Writes outcomes in the log's conventions, which it learns from the rows: whether angles and longitudes have signs.
class Presenter {
 public:
  explicit Presenter(const Model& model);

  void watch(const Row& row);
  const Shown& show(const Outcome& outcome);
  /// A value of this channel, within the turn that the log uses if it is an angle.
  double wrapped(std::size_t channel, double value) const;

 private:
  void show_place(const Outcome& outcome);

  struct Angle {
    std::size_t sensor;
    Eigen::Index entry;
    std::size_t channel;
    Eigen::Index state;  // the one that it measures, or -1
    bool is_signed = false;
  };

  const Model& model_;
  std::vector<Angle> angles_;
  Shown shown_;
  bool longitude_from_zero_ = false;
};

}  // namespace tool
