#include "tool/run.hpp"

#include <deque>
#include <filesystem>

#include "tool/error.hpp"
#include "tool/model/guess.hpp"
#include "tool/model/model_file.hpp"
#include "tool/report/csv_writer.hpp"
#include "tool/report/plot.hpp"
#include "tool/report/progress.hpp"
#include "tool/report/summary.hpp"

namespace tool {
namespace {

using support::Kind;

void refuse_overwrite(const std::string& output, const char* option, const Names& others) {
  namespace fs = std::filesystem;
  if (output.empty() || output == "-" || (fs::exists(output) && !fs::is_regular_file(output))) return;
  for (const std::string& other : others) {
    if (other.empty()) continue;
    std::error_code unknown;  // A pipe has no path, and a new file no identity.
    const bool same = fs::equivalent(output, other, unknown) ||
                      fs::weakly_canonical(fs::absolute(output)) == fs::weakly_canonical(fs::absolute(other), unknown);
    if (same) fail("{} {} would overwrite another file of this run; give it a name of its own", option, output);
  }
}

Model model_for(const Request& request) {
  Model model;
  if (request.model.empty()) {
    model = model_of_columns(request.columns);
  } else {
    FileSource file(request.model);
    model = read_model(file);
  }
  support::Settings& settings = model.settings;
  settings.kind = request.filter.value_or(settings.kind);
  settings.remember = request.smooth || request.offline;
  model.offline.penalty = settings.window.penalty = request.penalty.value_or(settings.window.penalty);
  if (model.offline.nu == 0 && (settings.kind == Kind::self_tuning || settings.kind == Kind::mmap))
    model.offline.nu = 4;
  if (!request.time.empty()) model.time = request.time;
  if (request.rows.step) model.time.clear();
  if (!request.model.empty()) check(model);
  if (std::ssize(request.rows.truth) > model.states())
    fail("--truth names {} columns, but the model has {} states", request.rows.truth.size(), model.states());
  return model;
}

using Kept = std::deque<std::pair<Row, Outcome>>;

/// Puts the smoothed estimates, and the offline scales, in place of the filter's. Returns a note.
std::string revise(Kept& kept, const support::Engine& engine, const Model& model, bool offline) {
  support::Offline result = offline ? engine.smooth_offline(model.offline) : support::Offline{{}, engine.smooth()};
  if (!result.ok()) fail("--offline: {}", result.message());
  for (auto& [row, outcome] : kept) {
    if (outcome.step < 0) continue;
    outcome.estimate = result.estimates.at(static_cast<std::size_t>(outcome.step));
    if (!offline) continue;
    outcome.process_scales = result.process_scales.at(static_cast<std::size_t>(outcome.step));
    for (std::size_t i = 0, first = 0; i < outcome.channels.size(); ++i) {
      Channel& channel = outcome.channels[i];
      if (channel.update != outcome.channels[first].update) first = i;
      if (channel.update >= 0)
        channel.scale =
            result.sensor_scales.at(static_cast<std::size_t>(channel.update))[static_cast<Eigen::Index>(i - first)];
    }
  }
  if (offline && result.fitted == 0) return "Note: this filter has no active channel, so --offline only smoothed.\n";
  return offline ? fmt::format("Note: the offline scales {} by round {}.\n",
                               result.settled ? "settled" : "had not settled", result.iterations)
                 : "";
}

/// Everything that is made of the rows.
class Reports {
 public:
  Reports(const Request& request, const Model& model)
      : model_(model), csv_file_(request.out), csv_(csv_file_, request.diagnostics), summary_(model) {
    if (request.plot.empty()) return;
    plot_file_.emplace(request.plot);
    plot_.emplace(model);
  }

  void add(const Row& row, Outcome& outcome) {
    describe_channels(model_, row, outcome);
    csv_.add(row, outcome);
    summary_.add(row, outcome);
    error_.add(row, outcome);
    if (plot_) plot_->add(row, outcome);
  }

  void flush() { csv_.flush(); }

  void commit(const std::string& title, bool timed) {
    csv_.flush();
    if (plot_) plot_file_->write(plot_->svg(title, timed));
    csv_file_.commit();
    if (plot_) plot_file_->commit();
  }

  const Summary& summary() const { return summary_; }
  const TruthError& error() const { return error_; }

 private:
  const Model& model_;
  OutputFile csv_file_;
  CsvWriter csv_;
  Summary summary_;
  TruthError error_;
  std::optional<OutputFile> plot_file_;
  std::optional<Plot> plot_;
};

std::string describe_guess(const Model& model) {
  Names levels;
  for (const double sd : model.sensors.front().model.D.diagonal()) levels.push_back(fmt::format("{:.3g}", sd));
  Names densities;
  for (const double density : model.motion->densities) densities.push_back(fmt::format("{:.3g}", density));
  return fmt::format("Note: the model is constant velocity, with sd {} and density {} guessed from the first rows.\n",
                     joined(levels), joined(densities));
}

}  // namespace

std::string filter_log(const Request& request) {
  const std::string input = request.log == "-" ? "/dev/stdin" : request.log;
  refuse_overwrite(request.out, "--out", {input, request.model});
  refuse_overwrite(request.plot, "--plot", {input, request.model, request.out});
  Model model = model_for(request);
  FileSource source(request.log);
  Rows rows(source, model, request.rows);
  if (rows.peek(0) == nullptr) fail("{} has no rows under its header", rows.name());
  if (request.model.empty()) guess_noise(model, rows);
  const support::Prior prior = find_start(model, rows);

  Reports reports(request, model);
  Progress progress(request.out == "-");
  long count = 0;
  source.before_reading([&] {
    reports.flush();
    progress.show(count, source.progress());
  });
  Tracker tracker(model, model.settings, prior);
  std::optional<Tracker> plain;
  if (!request.rows.truth.empty()) plain.emplace(model, support::Settings{.kind = Kind::kalman}, prior);
  TruthError plain_error;
  TruthError filter_error;
  Kept kept;
  Outcome outcome;
  for (Row row; rows.next(row); ++count) {
    if (plain) {
      plain->advance(row, outcome);
      plain_error.add(row, outcome);
    }
    tracker.advance(row, outcome);
    filter_error.add(row, outcome);
    model.settings.remember ? void(kept.emplace_back(row, outcome)) : reports.add(row, outcome);
  }
  std::string notes = request.model.empty() ? describe_guess(model) : "";
  if (model.settings.remember) notes += revise(kept, tracker.engine(), model, request.offline);
  for (auto& [row, revised] : kept) reports.add(row, revised);

  const std::string label = name_of(model.settings.kind) + (request.offline  ? ", offline"
                                                            : request.smooth ? ", smoothed"
                                                                             : "");
  reports.commit(std::filesystem::path(rows.name()).filename().string() + ": " + label, rows.timed());
  if (plain) {
    notes += fmt::format("RMSE {} ({})", reports.error().text(), label);
    if (model.settings.remember) notes += fmt::format(", {} before smoothing", filter_error.text());
    notes +=
        fmt::format(", {} (plain Kalman filter), against {}\n", plain_error.text(), joined(request.rows.truth, ","));
  }
  return reports.summary().overview(rows) + notes + reports.summary().diagnosis();
}

}  // namespace tool
