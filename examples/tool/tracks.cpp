#include "tool/tracks.hpp"

#include "tool/error.hpp"
#include "tool/limits.hpp"
#include "tool/model/guess.hpp"

namespace tool {
namespace {

void take_scales(const support::Offline& result, Outcome& outcome) {
  outcome.process_scales = result.process_scales.at(static_cast<std::size_t>(outcome.step));
  for (std::size_t i = 0, first = 0; i < outcome.channels.size(); ++i) {
    Channel& channel = outcome.channels[i];
    if (channel.update != outcome.channels[first].update) first = i;
    if (channel.update >= 0)
      channel.scale =
          result.sensor_scales.at(static_cast<std::size_t>(channel.update))[static_cast<Eigen::Index>(i - first)];
  }
}

}  // namespace

void Tracks::begin(const Row& row) {
  constexpr std::size_t kNone = limits::kTracks;
  if (row.track >= latest_.size()) latest_.resize(row.track + 1, kNone);
  if (latest_[row.track] == kNone || settings_.remember) {
    if (runs_.size() == limits::kTracks)
      fail("{}: with its restarts, there are more than the limit of {} tracks", rows_.name(), limits::kTracks);
    latest_[row.track] = runs_.size();
    runs_.emplace_back();
  }
  runs_[latest_[row.track]] =
      std::make_unique<Run>(Run{Tracker(model_, settings_, find_start(model_, row, rows_)), Coordinates(model_)});
}

void Tracks::advance(Row& row, Outcome& outcome) {
  if (row.begins) begin(row);
  outcome.run = latest_[row.track];
  auto& [tracker, coordinates] = *runs_[outcome.run];
  coordinates.take(row, &tracker);
  tracker.advance(row, outcome);
  coordinates.follow(outcome);
}

Names Tracks::revise(Kept& kept, bool offline) const {
  std::vector<support::Offline> results;
  int fitted = 0;
  int rounds = 0;
  bool settled = true;
  for (const auto& run : runs_) {
    const support::Engine& engine = run->tracker.engine();
    const auto& result =
        results.emplace_back(offline ? engine.smooth_offline(model_.offline) : support::Offline{{}, engine.smooth()});
    if (!result.ok()) fail("--offline: {}", result.message());
    fitted += result.fitted;
    rounds = std::max(rounds, result.iterations);
    settled = settled && result.settled;
  }
  std::vector<std::optional<Plane>> planes(runs_.size());  // Rows before a track's first fix take that fix's.
  for (std::size_t k = kept.size(); k-- > 0;) {
    Outcome& outcome = kept[k].second;
    if (outcome.step < 0) continue;
    outcome.plane = planes[outcome.run] = outcome.plane ? outcome.plane : planes[outcome.run];
    outcome.estimate = results[outcome.run].estimates.at(static_cast<std::size_t>(outcome.step));
    outcome.estimated = runs_[outcome.run]->tracker.has_estimate();
    if (offline) take_scales(results[outcome.run], outcome);
  }
  if (!offline) return {};
  if (fitted == 0) return {"this filter has no active channel, so --offline only smoothed"};
  return {fmt::format("the offline scales {} by round {}", settled ? "settled" : "had not settled", rounds)};
}

}  // namespace tool
