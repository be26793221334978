#include "inertial/aiding_log.hpp"

#include "tool/reader/time_choice.hpp"

namespace inertial {
namespace {

using Kind = support::Aiding::Kind;

/// In the order of the kinds.
const Names kAidingColumns{"baro", "wheel_speed", "airspeed", "still", "range", "heading"};

void read_aiding_file(const std::string& path, const Request& request, AidingLog& log) {
  tool::FileSource file(path);
  tool::PeekedSource source(file);
  const tool::TableOptions options{.decimal = request.table.decimal, .skip_bad = request.table.skip_bad};
  Names names;
  for (const tool::Header& header : possible_headers(source, options)) {
    if (names.empty())
      std::ranges::copy_if(kAidingColumns, std::back_inserter(names),
                           [&](const auto& name) { return !header.matches(name).empty(); });
  }
  if (names.empty()) tool::fail("{} has none of the columns {}", file.name(), tool::joined(kAidingColumns));
  tool::Table table(source, names, options);
  auto times = choose_time(table, {.options = request.time}).times;
  if (!times) tool::fail("{} has no column that is named like a time, such as t", file.name());

  struct Columns {
    Kind kind;
    int value;
    int sd;
  };
  std::vector<Columns> sources;
  std::vector<int> anchor;
  for (const std::string& name : names) {
    const auto kind = static_cast<Kind>(std::ranges::find(kAidingColumns, name) - kAidingColumns.begin());
    sources.push_back(
        {kind, table.column(name), table.header().matches("sd_" + name).empty() ? -1 : table.column("sd_" + name)});
    if (kind == Kind::range) anchor = {table.column("anchor_e"), table.column("anchor_n"), table.column("anchor_d")};
  }
  const auto read_row = [&] {
    const tool::Timestamp time = times->read();
    for (const auto& [kind, value, sd] : sources) {
      const double unit = kind == Kind::heading ? kDegree : 1;
      support::Aiding sample{kind, table.number(value) * unit, sd < 0 ? 0 : std::fmax(table.number(sd) * unit, 0)};
      if (std::isnan(sample.value) || (kind == Kind::zero_velocity && sample.value == 0)) continue;
      if (kind == Kind::range)
        sample.anchor = {table.number(anchor[0]), table.number(anchor[1]), -table.number(anchor[2])};
      log.samples.push_back({time, sample, log.samples.size()});
    }
  };
  while (table.next(read_row)) continue;
  log.notes.push_back(fmt::format("{} gives {}", file.name(), tool::joined(names)));
  for (const std::string& note : table.notes()) log.notes.push_back(note);
}

}  // namespace

AidingLog read_aiding(const Request& request) {
  AidingLog log;
  for (const std::string& path : request.aiding) read_aiding_file(path, request, log);
  std::ranges::sort(log.samples, {}, [](const AidingLog::Entry& entry) { return std::pair(entry.time, entry.row); });
  return log;
}

}  // namespace inertial
