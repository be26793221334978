#include "tool/run.hpp"

#include <filesystem>

#include "tool/error.hpp"
#include "tool/formats/log_file.hpp"
#include "tool/geo/names.hpp"
#include "tool/model/file_figures.hpp"
#include "tool/model/guess.hpp"
#include "tool/model/model_file.hpp"
#include "tool/relay.hpp"
#include "tool/report/advice.hpp"
#include "tool/report/angle_watch.hpp"
#include "tool/report/outputs.hpp"
#include "tool/report/plot.hpp"
#include "tool/report/progress.hpp"
#include "tool/report/summary.hpp"
#include "tool/report/writers.hpp"
#include "tool/tracks.hpp"

namespace tool {
namespace {

using support::Kind;

void append(Names& notes, const Names& more) { notes.insert(notes.end(), more.begin(), more.end()); }

/// A track file has its own names for its position.
Names columns_for(const Request& request, const LogFile& log) {
  const Names own = log.position_columns();
  if (own.empty() && request.columns.empty()) {
    fail("{} is not a track file such as GPX or NMEA, so say what to filter, with --columns A,B or --model FILE",
         request.log == "-" ? "standard input" : request.log);
  }
  Names columns = request.columns.empty() ? own : request.columns;
  for (std::string& name : columns) {
    if (!own.empty() && is_latitude(own[0])) name = is_latitude(name) ? own[0] : is_longitude(name) ? own[1] : name;
  }
  return columns;
}

/// The command line wins over a model file.
void apply(const Request& request, const LogFile& log, Model& model) {
  support::Settings& settings = model.settings;
  settings.kind = request.filter.value_or(settings.kind);
  settings.remember = request.smooth || request.offline;
  model.offline.penalty = settings.window.penalty = request.penalty.value_or(settings.window.penalty);
  if (model.offline.nu == 0 && (settings.kind == Kind::self_tuning || settings.kind == Kind::mmap))
    model.offline.nu = 4;
  if (!request.time.empty()) model.time = request.time;
  if (request.rows.step) model.time.clear();
  if (!request.by.empty()) model.by = request.by;
  if (!request.angles.empty()) model.angles = request.angles;
  model.turn = request.turn.value_or(model.turn);
  model.join = model.join || request.join;
  settle_angles(model);
  if (!request.model.empty()) check(model);
  if (std::ssize(request.rows.truth) > model.states())
    fail("--truth names {} columns, but the model has {} states", request.rows.truth.size(), model.states());
  if (log.has_tracks() && model.by.empty()) {
    model.by = "track";
    model.shows_by = false;
  }
}

/// Everything that is made of the rows.
class Reports {
 public:
  Reports(const Request& request, const Model& model, const LogFile& log, Rows& rows, Outputs& outputs)
      : model_(model), presenter_(model), summary_(model, model.settings.remember) {
    constexpr std::size_t kRowsThatShowConventions = 2000;
    for (std::size_t k = 0; k < kRowsThatShowConventions && rows.peek_at_hand(k) != nullptr; ++k)
      presenter_.watch(*rows.peek(k));
    const Writing writing{outputs.open(request.out), model, rows, presenter_, request.diagnostics, log.time_scale()};
    writer_ = folded(request.out).ends_with(".gpx") ? make_gpx_writer(writing) : make_csv_writer(writing);
    plot_file_ = outputs.open_if_named(request.plot);
    if (plot_file_ != nullptr) plot_.emplace(model);
  }

  const Summary& summary() const { return summary_; }
  const TruthError& error() const { return error_; }

  void add(const Row& row, Outcome& outcome) {
    presenter_.watch(row);
    describe_channels(model_, row, outcome);
    writer_->add(row, outcome);
    summary_.add(row, outcome);
    error_.add(row, outcome);
    if (plot_) plot_->add(row, outcome);
  }

  void flush() { writer_->flush(); }

  void end(const std::string& title, bool timed) {
    writer_->end();
    flush();
    if (plot_) plot_file_->write(plot_->svg(title, timed));
  }

 private:
  const Model& model_;
  Presenter presenter_;
  std::unique_ptr<Writer> writer_;
  Summary summary_;
  TruthError error_;
  OutputFile* plot_file_ = nullptr;
  std::optional<Plot> plot_;
};

/// The plain Kalman filter beside the chosen one, where there is a truth.
struct Comparison {
  Tracks plain;
  TruthError plain_error{};
  TruthError forward_error{};

  void advance(Row row, Outcome& outcome) {
    plain.advance(row, outcome);
    plain_error.add(row, outcome);
  }
};

void filter_rows(const Request& request, const Model& model, FileSource& source, const LogFile& log, Rows& rows,
                 Outputs& outputs, Names notes) {
  Reports reports(request, model, log, rows, outputs);
  std::optional<Progress> progress(std::in_place, request.out == "-");
  long count = 0;
  Relay relay([&](const Row& row, Outcome& outcome) { reports.add(row, outcome); });
  source.before_reading([&] {
    if (source.stays_idle(0)) {
      relay.drain();
      reports.flush();
    }
    progress->show(count, source.progress());
  });
  Tracks tracks(model, model.settings, rows);
  std::optional<Comparison> comparison;
  if (!request.rows.truth.empty()) comparison.emplace(Comparison{{model, {.kind = Kind::kalman}, rows}});
  AngleWatch angles(model);
  Advice advice(model);
  Tracks::Kept kept;
  Outcome outcome;
  for (Row row; rows.next(row); ++count) {
    angles.add(row);
    if (comparison) comparison->advance(row, outcome);
    tracks.advance(row, outcome);
    if (comparison) comparison->forward_error.add(row, outcome);
    advice.add(row, rows);
    model.settings.remember ? void(kept.emplace_back(row, outcome)) : relay.add(row, outcome);
  }
  source.before_reading({});
  if (model.settings.remember) append(notes, tracks.revise(kept, request.offline));
  for (auto& [row, revised] : kept) reports.add(row, revised);
  relay.drain();
  progress.reset();
  reports.flush();
  reports.summary().refuse_failure(rows);

  Names all = log.notes();
  for (const Names& more : {rows.notes(), notes, angles.notes()}) append(all, more);
  const std::string label = name_of(model.settings.kind) + (request.offline  ? ", offline"
                                                            : request.smooth ? ", smoothed"
                                                                             : "");
  std::string summary = reports.summary().overview(rows, all);
  if (comparison) {
    summary += fmt::format("RMSE {} ({})", reports.error().text(), label);
    if (model.settings.remember) summary += fmt::format(", {} before smoothing", comparison->forward_error.text());
    summary += fmt::format(", {} (plain Kalman filter), against {}\n", comparison->plain_error.text(),
                           joined(request.rows.truth, ","));
  }
  reports.end(std::filesystem::path(rows.name()).filename().string() + ": " + label, rows.timed());
  outputs.conclude(summary + reports.summary().diagnosis(!angles.notes().empty() || !rows.likely_tracks().empty()) +
                   "\n" + advice.text(rows.tracks() > 1));
}

}  // namespace

void filter_log(const Request& request) {
  Outputs outputs({request.log, request.model}, {{"--out", request.out}, {"--plot", request.plot}});
  const bool guesses = request.model.empty();
  Model model;
  if (!guesses) {
    FileSource file(request.model);
    model = read_model(file);
  }
  FileSource source(request.log);
  TableOptions options = request.rows.table;
  options.skip_bad = options.skip_bad || model.skip_bad;
  LogFile log(source, options, !guesses || !request.columns.empty());
  if (guesses) model = model_of_columns(columns_for(request, log));
  apply(request, log, model);

  Table table(log.source(), wanted_columns(model, request.rows.truth), log.options());
  if (const Names halves = request.columns.size() == 1 && guesses && log.is_table()
                               ? table.split_pairs(table.column(request.columns[0]))
                               : Names();
      !halves.empty()) {
    model = model_of_columns(halves);
    apply(request, log, model);
  }
  Names notes = guesses && model.angles.empty() ? recognise_places(model, table) : Names();
  Rows rows(table, model, request.rows);
  if (rows.peek(0) == nullptr)
    fail("{} has no rows under its header{}", rows.name(), table.skipped() > 0 ? "; " + table.notes().back() : "");
  append(notes, check_repeated_times(model, rows));
  if (guesses) {
    notes.push_back(guess_noise(model, rows));
    append(notes, weigh_file_figures(model, rows));
  }
  filter_rows(request, model, source, log, rows, outputs, notes);
}

}  // namespace tool
