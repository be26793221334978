#include "tool/report/summary.hpp"

#include <cmath>

#include "tool/error.hpp"
#include "tool/reader/text.hpp"

namespace tool {
namespace {

constexpr double kBinsPerFold = 50;
constexpr long kFewestToJudge = 20;
constexpr long kBlock = 40;

/// Three digits, with no exponent for the usual sizes.
std::string rounded(double value) {
  return fmt::format("{:g}", std::strtod(fmt::format("{:.3g}", value).c_str(), nullptr));
}

std::string usual_and_range(const Quantiles& values, double unit = 1) {
  const auto at = [&](double share) { return rounded(unit * values.at(share)); };
  return at(0.1) == at(0.9) ? at(0.5) : fmt::format("{}  ({} to {})", at(0.5), at(0.1), at(0.9));
}

}  // namespace

void Quantiles::add(double value) {
  if (!(value > 0 && std::isfinite(value))) return;
  ++counts_[static_cast<int>(std::lround(std::log(value) * kBinsPerFold))];
  ++total_;
}

double Quantiles::at(double share) const {
  long passed = 0;
  for (const auto& [bin, count] : counts_) {
    passed += count;
    if (static_cast<double>(passed) >= share * static_cast<double>(total_)) return std::exp(bin / kBinsPerFold);
  }
  return 0;
}

void TruthError::add(const Row& row, const Outcome& outcome) {
  const auto size = row.truth.size();
  if (size == 0 || !row.truth.allFinite() || outcome.status == hvkf::Status::too_late ||
      !outcome.estimate.P.diagonal().head(size).allFinite())
    return;
  sum_ += (outcome.estimate.x.head(size) - row.truth).squaredNorm();
  ++count_;
}

std::string TruthError::text() const {
  return count_ > 0 ? fmt::format("{:#.4g}", std::sqrt(sum_ / static_cast<double>(count_)))
                    : "unknown (no row has a truth)";
}

Summary::Summary(const Model& model)
    : model_(model), process_(static_cast<std::size_t>(model.motion ? model.motion->axes() : model.noises())) {
  for (const SensorSpec& sensor : model.sensors) {
    for (const std::string& name : sensor.columns) {
      columns_.emplace_back().name = as_utf8(name);
      columns_.back().has_own_sd = !sensor.sd_columns.empty();
    }
  }
}

void Summary::add(const Row& row, const Outcome& outcome) {
  if (rows_++ == 0) first_ = row.time;
  duration_ = std::max(duration_, row.time.since(first_));
  ++statuses_[outcome.status];
  jumps_ += outcome.jumped ? 1 : 0;
  const double* scale = outcome.process_scales.data();
  for (Quantiles& channel : process_) channel.add(*scale++);
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const Channel& channel = outcome.channels[i];
    Column& column = columns_[i];
    if (!std::isfinite(channel.normalised)) continue;
    ++column.measured;

    column.nominal = column.has_own_sd ? 1 : channel.nominal_sd;
    column.outliers += channel.is_outlier() ? 1 : 0;
    if (channel.is_outlier()) continue;
    ++column.judged;
    // The filter's own scales lag, and auto's come in steps of 4. The errors that it leaves do neither.
    column.block +=
        (std::pow(channel.y - channel.fitted, 2) + std::pow(channel.fitted_sd, 2)) / std::pow(channel.nominal_sd, 2);
    if (column.judged % kBlock == 0) column.noise.add(std::sqrt(std::exchange(column.block, 0) / kBlock));
    column.squares += channel.normalised * channel.normalised;
    column.neighbours += channel.normalised * std::exchange(column.latest[channel.sensor], channel.normalised);
  }
}

std::string Summary::overview(const Rows& rows) const {
  Names counts;
  for (const auto& [status, count] : statuses_) counts.push_back(fmt::format("{} {}", count, hvkf::name(status)));
  std::string out = fmt::format("{}: {} rows{} through the {} filter: {}\n", rows.name(), rows_,
                                rows.timed() ? fmt::format(" over {:g} s", duration_) : "",
                                name_of(model_.settings.kind), joined(counts));
  for (const auto& [status, count] : statuses_) {
    if (status != hvkf::Status::ok && status != hvkf::Status::missing)
      out += fmt::format("Note: {} means that {}.\n", hvkf::name(status), hvkf::message(status));
  }
  if (jumps_ > 0)
    out += fmt::format("Note: the state was found to have jumped {} time{}.\n", jumps_, jumps_ == 1 ? "" : "s");
  for (const std::string& note : rows.notes()) out += "Note: " + note + ".\n";
  return out;
}

std::string Summary::diagnosis() const {
  std::string out = fmt::format("\n  {:<16} {:>9} {:>9} {:>9} {:>18}\n", "column", "samples", "outliers", "mean NIS",
                                "lag-1 correlation");
  for (const Column& column : columns_) {
    out += fmt::format("  {:<16} {:>9} {:>9}", column.name, column.measured, column.outliers);
    out += column.judged > 0 ? fmt::format(" {:>9.2f} {:>18.2f}\n", column.nis(), column.correlation()) : "\n";
  }
  return out + "\n" + verdict() + "\n" + advice();
}

std::string Summary::verdict() const {
  Names large, small, lagging, jittery, wild;
  bool any = false;
  for (const Column& column : columns_) {
    if (column.measured < kFewestToJudge) continue;
    any = true;
    const double chance = 3 / std::sqrt(static_cast<double>(column.measured));  // Three standard errors.
    if (column.nis() > 1.3 + 1.4 * chance) large.push_back(column.name);
    if (column.nis() < 1 / (1.3 + 1.4 * chance)) small.push_back(column.name);
    if (column.correlation() > std::max(0.2, chance)) lagging.push_back(column.name);
    if (column.correlation() < -std::max(0.2, chance)) jittery.push_back(column.name);
    if (column.outliers > column.measured / 10) wild.push_back(column.name);
  }
  if (!any) return "There are too few samples to say whether the model fits.\n";
  std::string out;
  const auto say = [&](const Names& names, const char* finding, const char* meaning) {
    if (!names.empty()) out += fmt::format("- The innovations of {} {}:\n  {}.\n", joined(names), finding, meaning);
  };
  say(wild, "are often far out", "the sensor has many outliers, or the noise levels are much too small");
  say(large, "are larger than predicted (NIS over 1)", "the noise levels are too small, and the error bars too narrow");
  say(small, "are smaller than predicted (NIS under 1)",
      "the noise levels are too large, or the sensor's errors change slowly");
  say(lagging, "are not white, but keep their sign",
      "the filter lags the motion, or the sensor's errors persist; the error bars may be too narrow");
  say(jittery, "are not white, but alternate in sign",
      "the filter follows the noise; lower the process noise or raise the sensor's");
  return out.empty() ? "The model fits: the innovations are white, and as large as the filter predicts.\n"
                     : "The model does not fit in full.\n" + out;
}

std::string Summary::advice() const {
  const auto kind = model_.settings.kind;
  if (kind == support::Kind::kalman || kind == support::Kind::mmap)
    return "This filter learns no noise levels; --filter auto finds those to put in your own code.\n";
  std::string out = "Noise levels for your own code (the median, and the range of the middle 80% of rows):\n";
  for (Column column : columns_) {
    if (column.judged < kBlock) column.noise.add(std::sqrt(column.block / static_cast<double>(column.judged)));
    if (column.judged > 0)
      out += fmt::format("  {:<32} {}\n", (column.has_own_sd ? "factor on the given sd of " : "sd of ") + column.name,
                         usual_and_range(column.noise, column.nominal));
  }
  for (std::size_t i = 0; i < process_.size(); ++i) {
    const auto& motion = model_.motion;
    const std::string level =
        usual_and_range(process_[i], motion ? motion->densities[static_cast<Eigen::Index>(i)] : 1);
    const bool alike = motion && motion->densities.minCoeff() == motion->densities.maxCoeff() &&
                       (!model_.adapt || kind == support::Kind::self_tuning);
    if (alike && i > 0) break;
    out +=
        fmt::format("  {:<32} {}\n",
                    alike ? "process density"
                          : fmt::format("{} {}", motion ? "process density on axis" : "variance of process channel", i),
                    level);
  }
  return out;
}

}  // namespace tool
