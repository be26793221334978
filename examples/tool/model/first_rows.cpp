#include "tool/model/first_rows.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "tool/coordinates.hpp"
#include "tool/error.hpp"

namespace tool {
namespace {

constexpr std::size_t kEnoughRows = 2000;

/// On a plane about the middle fix, which is less likely than the first to be wild.
void flatten(const Model& model, std::vector<Row>& track) {
  std::vector<Place> places;
  for (const Row& row : track) {
    const Vector& y = row.samples.front().measurement.y;
    const Place place{y[model.geography->latitude], y[model.geography->longitude]};
    if (std::isfinite(place.latitude)) places.push_back(place);
  }
  if (places.empty()) return;
  Coordinates coordinates(model, Plane{{places[places.size() / 2]}});
  for (Row& row : track) coordinates.take(row, nullptr);
}

void unwrap(const Model& model, std::vector<Row>& track) {
  for (Eigen::Index i = 0; i < std::ssize(model.sensors.front().columns); ++i) {
    double latest = 0;
    for (Row& row : track) {
      double& value = row.samples.front().measurement.y[i];
      if (model.is_angle(model.sensors.front(), i) && std::isfinite(value))
        latest = value = latest + std::remainder(value - latest, model.turn);
    }
  }
}

FirstRows leading_rows(const Model& model, Rows& rows, std::size_t enough) {
  constexpr std::size_t kLeastRows = 5;
  constexpr std::size_t kMostRows = 50000;
  constexpr std::size_t kLongEnough = 40;
  FirstRows tracks;
  std::size_t longest = 0;
  std::size_t measured = 0;
  for (std::size_t k = 0; k < kMostRows && (measured < enough || longest < kLongEnough); ++k) {
    const Row* row = k < kLeastRows ? rows.peek(k) : rows.peek_at_hand(k);
    if (row == nullptr) break;
    tracks.resize(std::max(tracks.size(), row->track + 1));
    auto& track = tracks[row->track];
    if (row->samples.front().measurement.y.array().isNaN().all() || (!track.empty() && row->time <= track.back().time))
      continue;
    track.push_back(*row);
    longest = std::max(longest, track.size());
    ++measured;
  }
  for (auto& track : tracks) {
    if (model.geography) flatten(model, track);
    if (!model.angles.empty()) unwrap(model, track);
  }
  return tracks;
}

}  // namespace

double median(std::vector<double>& values) {
  if (values.empty()) return 0;
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

FirstRows first_rows(const Model& model, Rows& rows) { return leading_rows(model, rows, kEnoughRows); }

std::vector<Curves> first_curves(const Model& model, Rows& rows) {
  constexpr std::size_t kRowsThatShowEvents = 20000;
  std::vector<Curves> columns(model.sensors.front().columns.size());
  for (const auto& track : leading_rows(model, rows, kRowsThatShowEvents)) {
    for (Eigen::Index axis = 0; Curves & curves : columns) {
      auto& points = curves.emplace_back();
      for (const Row& row : track) {
        const double value = row.samples.front().measurement.y[axis];
        if (std::isfinite(value)) points.push_back({row.time.since(track.front().time), value});
      }
      ++axis;
    }
  }
  return columns;
}

Names check_repeated_times(const Model& model, Rows& rows) {
  if (!model.motion || rows.time_column() < 0) return {};
  std::map<std::tuple<std::size_t, std::size_t, Eigen::Index>, std::pair<Timestamp, double>> latest;
  long steps = 0;
  long repeats = 0;
  long copies = 0;
  for (std::size_t k = 0; k < kEnoughRows && rows.peek_at_hand(k) != nullptr; ++k) {
    const Row& row = *rows.peek(k);
    for (std::size_t s = 0; s < row.samples.size(); ++s) {
      const support::Measurement& measurement = row.samples[s].measurement;
      for (Eigen::Index i = 0; i < measurement.y.size() && !model.sensors[s].is_range(); ++i) {
        if (std::isnan(measurement.y[i])) continue;
        const std::pair now(row.time, measurement.y[i]);
        const auto [entry, is_new] = latest.try_emplace({row.track, s, i}, now);
        steps += is_new ? 0 : 1;
        repeats += !is_new && entry->second.first == row.time ? 1 : 0;
        copies += !is_new && entry->second == now ? 1 : 0;
        entry->second = now;
      }
    }
  }
  if (repeats == 0) return {};
  const std::string column = rows.table().name_of(rows.time_column());
  const std::string tracks = rows.likely_tracks();
  const std::string finding =
      fmt::format("the time in column {} stands still over {:.0f}% of the first steps", in_quotes(column),
                  100.0 * static_cast<double>(repeats) / static_cast<double>(steps));
  const std::string remedy =
      tracks.empty() ? "give the step between rows with --dt, a finer column with --time, or the tracks' with --by"
                     : fmt::format("if the rows are of several tracks, give --by {}; otherwise give --dt", tracks);
  const bool is_mostly_so = 5 * repeats >= 2 * steps && 10 * copies < 9 * repeats && model.time.empty();
  if (steps >= 4 && repeats == steps) fail("{}: {}; {}", rows.name(), finding, remedy);
  if (steps >= 4 && is_mostly_so)
    fail("{}: {}; {}. To take them as they are, give --time {}", rows.name(), finding, remedy, column);
  return {finding + "; if that is wrong, " + remedy};
}

}  // namespace tool
