#include "tool/report/summary.hpp"

#include <cmath>

#include "tool/error.hpp"
#include "tool/reader/text.hpp"

namespace tool {
namespace {

constexpr long kFewestToJudge = 20;
constexpr long kShortestRun = 3;
constexpr long kLongestBurst = 5;  // More rejected samples in a row than this may be a lost track.
constexpr std::size_t kRunsShown = 3;

std::string time_text(const Timestamp& time) {
  std::string text;
  time.seconds > 500'000'000 && time.seconds < 5'000'000'000 ? time.write_date(text) : time.write(text);
  return text;
}

}  // namespace

void TruthError::add(const Row& row, const Outcome& outcome) {
  const auto size = row.truth.size();
  if (size == 0 || !row.truth.allFinite() || !outcome.estimated ||
      !outcome.estimate.P.diagonal().head(size).allFinite())
    return;
  sum_ += (outcome.estimate.x.head(size) - row.truth).squaredNorm();
  ++count_;
}

std::string TruthError::text() const {
  return count_ > 0 ? fmt::format("{:#.4g}", std::sqrt(sum_ / static_cast<double>(count_)))
                    : "unknown (no row has a truth)";
}

Summary::Summary(const Model& model, bool revised) : model_(model), revised_(revised) {
  for (const SensorSpec& sensor : model.sensors) {
    for (int i = 0; i < std::ssize(sensor.columns) && !std::isnan(sensor.unit); ++i) {
      const char* along = model.geography && i == model.geography->latitude ? "north speed" : "east speed";
      columns_.emplace_back().name = sensor.is_polar ? along : as_utf8(sensor.columns[static_cast<std::size_t>(i)]);
      columns_.back().may_persist = sensor.is_range() && model.settings.kind == support::Kind::self_tuning;
    }
  }
}

void Summary::Column::close(Run& run) {
  if (run.samples >= kShortestRun) {
    ++runs;
    longest.insert(std::ranges::upper_bound(longest, run.samples, std::greater(), &Run::samples), run);
    longest.resize(std::min(longest.size(), kRunsShown));
  }
  run.samples = 0;
}

void Summary::add(const Row& row, const Outcome& outcome) {
  if (rows_++ == 0) first_ = last_ = row.time;
  first_ = std::min(first_, row.time);
  last_ = std::max(last_, row.time);
  ++statuses_[outcome.status];
  jumps_ += outcome.jumped ? 1 : 0;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    if (std::isfinite(outcome.channels[i].normalised)) judge(columns_[i], outcome.channels[i], row);
  }
}

/// Whatever the filter thought of a sample, one that lies far from the result was not believed.
void Summary::judge(Column& column, const Channel& channel, const Row& row) const {
  constexpr double kFarOut = 4;
  if (row.track >= column.threads.size()) column.threads.resize(row.track + 1);
  auto& threads = column.threads[row.track];
  const auto sensor = static_cast<std::size_t>(channel.sensor);
  if (sensor >= threads.size()) threads.resize(sensor + 1);
  Thread& thread = threads[sensor];
  const double residual = channel.y - channel.fitted;
  const double spread = std::sqrt(channel.sd * channel.sd + channel.fitted_sd * channel.fitted_sd);
  const bool is_far = std::abs(residual) > kFarOut * spread;
  ++column.measured;
  if (channel.white_sd > 0) {
    column.white.add(channel.white_sd);
    column.slow.add(channel.slow_sd);
  }
  if (is_far || (!revised_ && channel.is_outlier())) {
    ++column.rejected;
    thread.open = {thread.open.samples + 1, thread.open.samples > 0 ? thread.open.from : row.time, row.time};
    return;
  }
  column.close(thread.open);
  if (channel.y == std::exchange(thread.value, channel.y)) return;  // A repeat says nothing of the noise.
  ++column.judged;
  const double misfit = revised_ ? residual / spread : channel.normalised;
  column.squares += misfit * misfit;
  thread.streak = std::abs(misfit) > 1 && misfit * thread.latest > 0 ? thread.streak + 1 : 0;
  column.longest_streak = std::max(column.longest_streak, thread.streak);
  column.neighbours += misfit * std::exchange(thread.latest, misfit);
}

void Summary::refuse_failure(const Rows& rows) const {
  const auto count = [&](hvkf::Status status) { return statuses_.contains(status) ? statuses_.at(status) : 0; };
  const long skipped = rows.table().skipped();
  const long lost = skipped + rows_ - count(hvkf::Status::ok) - count(hvkf::Status::missing);
  if (rows.restarts() >= 5 && 10 * rows.restarts() > rows_) {
    fail(
        "{}: the time goes back {} times in {} rows; sort the rows, name the time with --time, or the tracks with --by",
        rows.name(), rows.restarts(), rows_);
  }
  if (2 * lost <= rows_ + skipped && count(hvkf::Status::ok) > 0) return;
  if (lost == 0) fail("{}: no row holds a measurement", rows.name());
  std::string cause = skipped > 0 ? rows.table().notes().back() : "";
  for (const auto& [status, number] : statuses_) {
    if (status != hvkf::Status::ok && status != hvkf::Status::missing && 3 * number > lost)
      cause = hvkf::message(status);
  }
  fail("{}: {} of {} rows could not be used: {}{}", rows.name(), lost, rows_ + skipped, cause,
       3 * count(hvkf::Status::too_late) > lost ? "; sort the rows, name the time with --time, or the tracks with --by"
                                                : "");
}

std::string Summary::overview(const Rows& rows, const Names& notes) const {
  Names counts;
  for (const auto& [status, count] : statuses_) counts.push_back(fmt::format("{} {}", count, hvkf::name(status)));
  std::string out = fmt::format("{}: {} rows{}{} through the {} filter: {}\n", rows.name(), rows_,
                                rows.tracks() > 1 ? fmt::format(" of {} tracks", rows.tracks()) : "",
                                rows.timed() ? fmt::format(" over {:g} s", last_.since(first_)) : "",
                                name_of(model_.settings.kind), joined(counts));
  for (const auto& [status, count] : statuses_) {
    if (status != hvkf::Status::ok && status != hvkf::Status::missing)
      out += fmt::format("Note: {} means that {}.\n", hvkf::name(status), hvkf::message(status));
  }
  if (jumps_ > 0) out += fmt::format("Note: the state was found to have jumped {}.\n", counted(jumps_, "time"));
  for (const std::string& note : notes) out += "Note: " + note + ".\n";
  return out;
}

std::string Summary::diagnosis(bool in_doubt) const {
  if (in_doubt) return table() + "The result is in doubt: see the notes.\n" + runs().all();
  if (std::ranges::none_of(columns_, [](const Column& column) { return column.measured >= kFewestToJudge; }))
    return table() + "There are too few samples to say whether the model fits.\n" + runs().all();
  const Findings found = findings();
  if (!found.faults.empty()) return table() + "The model does not fit in full.\n" + found.all();
  return table() +
         fmt::format("The model fits: the {}result keeps to the samples, within their noise.\n",
                     revised_ ? "smoothed " : "") +
         (found.remarks.empty() ? "" : "Smaller departures, which seldom harm the estimate:\n" + found.remarks);
}

std::string Summary::table() const {
  const auto knows_errors = [](const Column& column) { return column.white.count() >= 8; };
  const bool shows_errors = std::ranges::any_of(columns_, knows_errors);
  std::string out = fmt::format("\n  {:<16} {:>9} {:>9} {:>9} {:>18}{}\n", "column", "samples", "rejected",
                                revised_ ? "misfit" : "mean NIS", "lag-1 correlation",
                                shows_errors ? "  white error  slow error" : "");
  bool unseen = false;
  for (const Column& column : columns_) {
    out += fmt::format("  {:<16} {:>9} {:>9}", column.name, column.measured, column.rejected);
    if (column.judged > 0) out += fmt::format(" {:>9.2f} {:>18.2f}", column.size(), column.correlation());
    if (knows_errors(column)) {
      const bool shown = column.slow.value() > column.white.value() / 3;
      out += fmt::format(" {:>12} {:>11}", rounded(column.white.value()),
                         shown ? rounded(column.slow.value()) : "not seen");
      unseen = unseen || !shown;
    }
    out += '\n';
  }
  const bool alone =
      model_.sensors.front().measures_position && columns_.size() == model_.sensors.front().columns.size();
  return out + (unseen && alone ? "  With no second sensor, an error that drifts slowly passes for motion.\n\n" : "\n");
}

Summary::Findings Summary::runs() const {
  Findings found;
  for (Column column : columns_) {
    for (auto& threads : column.threads) {
      for (Thread& thread : threads) column.close(thread.open);
    }
    if (column.runs == 0) continue;
    std::string& out = column.longest.front().samples > kLongestBurst ? found.faults : found.remarks;
    out += fmt::format("- {} had {} of rejected samples, where the sensor or the result is wrong:\n", column.name,
                       counted(column.runs, "run"));
    for (const Run& run : column.longest)
      out += fmt::format("  {} samples from {} to {}\n", run.samples, time_text(run.from), time_text(run.to));
  }
  return found;
}

/// Real errors are never quite white or Gaussian, so a departure that chance cannot explain is not yet a fault.
Summary::Findings Summary::findings() const {
  constexpr double kRemarkable = 1.3;
  constexpr double kHarmful = 2;
  Findings found = runs();
  // grade(column, chance) is 2 for a fault and 1 for a remark. The chance is three standard errors of a correlation.
  const auto say = [&](const char* finding, const char* meaning, const auto& grade) {
    Names names;
    int worst = 0;
    for (const Column& column : columns_) {
      if (column.measured < kFewestToJudge) continue;
      const int own = grade(column, column.judged < kFewestToJudge ? HUGE_VAL : 3 / std::sqrt(column.judged));
      if (own > 0) names.push_back(column.name);
      worst = std::max(worst, own);
    }
    if (worst == 0) return;
    (worst > 1 ? found.faults : found.remarks) += fmt::format(
        "- The {} of {} {}:\n  {}.\n", revised_ ? "residuals" : "innovations", joined(names), finding, meaning);
  };
  const auto grade = [](double value, double remark, double fault) {
    return value > fault ? 2 : value > remark ? 1 : 0;
  };
  say("are often far out", "the sensor has many outliers, or the noise levels are much too small",
      [](const Column& column, double /*chance*/) { return column.rejected > column.measured / 10 ? 2 : 0; });
  say("are larger than predicted", "the noise levels are too small, and the error bars too narrow",
      [&](const Column& column, double chance) { return grade(column.size() - 1.4 * chance, kRemarkable, kHarmful); });
  say("are not white, but keep their sign",
      "the filter lags the motion, or the sensor's errors persist; the error bars may be too narrow",
      [&](const Column& column, double chance) {
        if (column.may_persist) return grade(column.correlation(), std::max(0.2, chance), HUGE_VAL);
        return column.longest_streak > 2 * kLongestBurst
                   ? 2
                   : grade(column.correlation(), std::max(0.2, chance), std::max(0.6, chance));
      });
  if (revised_)
    return found;  // A smoother's residuals are smaller than the noise, and alternate, even where all is well.
  const bool has_floor = model_.settings.kind == support::Kind::self_tuning;  // It keeps R up, on purpose.
  say("are smaller than predicted", "the noise levels are too large, or the sensor's errors change slowly",
      [&](const Column& column, double chance) {
        return grade(1 / column.size() - 1.4 * chance, kRemarkable, has_floor ? HUGE_VAL : 2 * kHarmful);
      });
  say("are not white, but alternate in sign", "the filter follows the noise, or the values come in coarse steps",
      [&](const Column& column, double chance) {
        return grade(-column.correlation(), std::max(0.2, chance), HUGE_VAL);
      });
  return found;
}

}  // namespace tool
