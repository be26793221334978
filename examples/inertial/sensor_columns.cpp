#include "inertial/sensor_columns.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <optional>

#include "tool/limits.hpp"
#include "tool/reader/loose.hpp"

namespace inertial {
namespace {

using Words = std::initializer_list<std::string_view>;

bool has_any(std::string_view text, Words parts) {
  return std::ranges::any_of(parts, [&](auto part) { return text.find(part) != std::string_view::npos; });
}

/// In lower case, cut at every sign and wherever digits begin or end.
std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words;
  char before = ' ';
  for (const char c : tool::folded(tool::replaced(tool::replaced(std::string(name), "_", "."), " ", "."))) {
    const auto is_letter = [](char any) { return any >= 'a' && any <= 'z'; };
    const bool goes_on = (is_letter(c) && is_letter(before)) || (tool::is_digit(c) && tool::is_digit(before));
    if (!goes_on && (is_letter(c) || tool::is_digit(c))) words.emplace_back();
    if (is_letter(c) || tool::is_digit(c)) words.back() += c;
    before = c;
  }
  return words;
}

/// Every way to read a name as a stem and an axis: gyro_x, GyrX, xgyro, gyro_rad[0], ax_mps2.
std::vector<std::pair<std::string, std::size_t>> stems_and_axes(const std::string& name) {
  const auto [bare, unit] = tool::name_and_unit(name);
  const std::vector<std::string> words = words_of(unit.size() == 1 && tool::is_digit(unit[0]) ? name : bare);
  std::vector<std::pair<std::string, std::size_t>> readings;
  for (std::size_t k = 0; k < words.size(); ++k) {
    const auto add = [&](char letter, std::string_view axes, const std::string& rest) {
      if (axes.find(letter) == std::string_view::npos) return;
      std::string stem;
      for (std::size_t other = 0; other < words.size(); ++other) stem += (other == k ? rest : words[other]) + ' ';
      readings.emplace_back(tool::replaced(std::string(tool::trimmed(stem)), "  ", " "), axes.find(letter));
    };
    const std::string& word = words[k];
    add(word.back(), "xyz", word.substr(0, word.size() - 1));
    if (word.size() > 1) add(word.front(), "xyz", word.substr(1));
    if (word.size() == 1 && k + 1 == words.size() && k > 0) add(word[0], "012", "");
  }
  return readings;
}

/// How surely the stem names this sensor. 0: not at all.
int rank(const std::string& stem, Sensor sensor) {
  const std::string whole = tool::folded(stem);
  const std::string first = stem.substr(0, stem.find(' '));
  const auto is_any = [&](Words names) { return std::ranges::count(names, first) > 0; };
  if (has_any(whole, {"bias", "cov", "true", "truth", "std", "offset", "drift", "clip", "accuracy", "angularacc"}))
    return 0;
  int rank = 0;
  if (sensor == kGyro) {
    rank = has_any(whole, {"gyr", "angularvel", "angvel", "angularrate"})                        ? 4
           : has_any(whole, {"rotationrate", "omega"}) || is_any({"g", "gy", "w", "as", "rate"}) ? 3
                                                                                                 : 0;
  } else if (sensor == kAccel) {
    rank = has_any(whole, {"totalacc", "includinggravity", "gforce"}) || first == "gf" ? 5
           : has_any(whole, {"acc", "specificforce"})                                  ? 4
           : is_any({"a", "ac"})                                                       ? 3
                                                                                       : 0;
    if (rank == 4 && has_any(whole, {"user", "free", "linear", "earth"})) rank = 2;  // These seldom include gravity.
  } else {
    rank = has_any(whole, {"mag", "compass"})     ? 4
           : is_any({"m", "mg"})                  ? 3
           : is_any({"b", "h"}) && first == whole ? 2
                                                  : 0;
  }
  return rank > 2 && has_any(whole, {"uncal", "raw", "motion"}) ? rank - 1 : rank;
}

struct Found {
  SensorColumns columns;
  std::string doubt;
  int count = 0;
};

Found sensors_in(const tool::Header& header, const std::string& file, const SensorColumns& named) {
  std::map<std::string, std::vector<std::string>> triads;
  for (const std::string& name : header.names) {
    for (const auto& [stem, axis] : stems_and_axes(name)) triads.try_emplace(stem, 3).first->second[axis] = name;
  }
  std::erase_if(triads, [](const auto& triad) { return std::ranges::count(triad.second, "") > 0; });
  Found found;
  for (const Sensor sensor : {kGyro, kAccel, kField}) {
    auto& columns = found.columns[sensor];
    const auto is_here = [&](const std::string& name) {
      return !header.matches(without_sign(header, name).first).empty();
    };
    int best = 0;
    std::string rival;
    for (const auto& [stem, names] : triads) {
      // Columns that are only x, y and z are of what the file is named for.
      const int own = rank(stem.empty() ? std::filesystem::path(file).stem().string() : stem, sensor);
      if (own >= best && own > 0) rival = own == best ? names[0] : "";
      if (own > best) best = own, columns = names;
    }
    if (!named[sensor].empty()) {
      columns = std::ranges::any_of(named[sensor], is_here) ? named[sensor] : std::vector<std::string>();
    } else if (!rival.empty()) {
      found.doubt = fmt::format("both {} and {} may be the {}'s; name its columns with {}", tool::in_quotes(columns[0]),
                                tool::in_quotes(rival), kSensorNames[sensor], kSensorOptions[sensor]);
    }
    found.count += columns.empty() ? 0 : 1;
  }
  return found;
}

}  // namespace

std::vector<tool::Header> possible_headers(tool::PeekedSource& source, const tool::TableOptions& options) {
  if (!options.header.empty()) return {{options.header}};
  source.peek_lines();
  tool::TextSource head(source.name(), source.head());
  tool::LineQueue lines(head, options.encoding, true);
  std::vector<tool::Header> headers;
  try {
    for (tool::Line line; lines.next(line) && line.number <= tool::limits::kLinesBeforeHeader;) {
      if (tool::starts_like_number(tool::trimmed(line.text)) && !has_any(line.text, {"x", "X"})) continue;
      headers.push_back(tool::read_as_header(line.text, line.number, {}));
      tool::Header& labels = headers.emplace_back();
      for (const auto label : tool::read_loosely(line.text).labels) labels.names.push_back(tool::as_utf8(label));
    }
  } catch (const tool::Error&) {  // The head may end within a character. A real fault is met again, by the table.
    return headers;
  }
  return headers;
}

SensorColumns find_sensors(const std::vector<tool::Header>& headers, const std::string& file,
                           const SensorColumns& named) {
  Found best;
  for (const tool::Header& header : headers) {
    if (Found found = sensors_in(header, file, named); found.count > best.count) best = std::move(found);
  }
  if (!best.doubt.empty()) tool::fail("{}: {}", file, best.doubt);
  return best.columns;
}

std::pair<std::string, bool> without_sign(const tool::Header& header, const std::string& name) {
  const bool negated = name.starts_with('-') && header.matches(name).empty();
  return {name.substr(negated ? 1 : 0), negated};
}

}  // namespace inertial
