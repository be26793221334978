#include "tool/formats/log_file.hpp"

#include <algorithm>
#include <array>

namespace tool {
namespace {

constexpr std::size_t kHeadBytes = 8192;

bool contains(std::string_view text, std::string_view part) { return text.find(part) != std::string_view::npos; }

/// As in $GPGGA, at the start of the text.
bool starts_sentence(std::string_view text) {
  const auto is_capital = [](char c) { return c >= 'A' && c <= 'Z'; };
  return text.size() > 6 && text[0] == '$' && text[6] == ',' && std::ranges::all_of(text.substr(1, 5), is_capital);
}

/// An object, or a list of them.
std::optional<Format> kind_of_json(std::string head) {
  std::erase_if(head, [](char c) { return static_cast<unsigned char>(c) <= ' '; });
  if (!head.starts_with("{\"") && !head.starts_with("[{\"")) return std::nullopt;
  for (const char* sign : {R"("type":"Feature)", R"("features":[)", R"(LineString")"}) {
    if (contains(head, sign)) return Format::geojson;
  }
  return Format::json_records;
}

std::unique_ptr<Converter> converter_of(Format format, Source& input, bool skips_bad) {
  if (format == Format::nmea) return read_nmea(input);
  const auto read = format == Format::xml            ? read_xml
                    : format == Format::geojson      ? read_geojson
                    : format == Format::igc          ? read_igc
                    : format == Format::json_records ? read_json_records
                                                     : read_rtklib;
  return read(input, skips_bad);
}

Format recognise(std::string head, bool may_be_table) {
  head.resize(std::min(head.size(), kHeadBytes));
  std::erase(head, '\0');  // What is left of UTF-16 is ASCII.
  head.erase(0, head.find_first_not_of("\xEF\xBB\xBF\xFF\xFE \t\r\n"));
  for (const char* start : {"<?xml", "<gpx", "<kml", "<TrainingCenterDatabase", "<!"}) {
    if (head.starts_with(start)) return Format::xml;
  }
  if (const auto json = kind_of_json(head)) return *json;
  std::replace(head.begin(), head.end(), '\r', '\n');
  int number = 0;
  for (std::string_view rest = head; !rest.empty();) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    number += line.empty() ? 0 : 1;
    const auto has = [&](const char* word) { return contains(line, word); };
    if (line.starts_with("HFDTE") && head.starts_with('A')) return Format::igc;
    if (line.starts_with('%') && std::ranges::any_of(std::array{"GPST", "UTC", "JST"}, has)) {
      if (has("latitude(d") || has("x-ecef(m)")) return Format::rtklib;
      if (has("e-baseline(m)")) return Format::rtklib_baseline;
    }
    const std::size_t dollar = std::min(line.find('$'), line.size());
    if (starts_sentence(line.substr(dollar)) && (!may_be_table || (dollar == 0 && number <= 5))) return Format::nmea;
  }
  return Format::table;
}

}  // namespace

LogFile::LogFile(Source& input, const TableOptions& options, bool may_be_table) : replay_(input), options_(options) {
  constexpr int kPauseMilliseconds = 20;
  if (!options.header.empty()) return;
  while (format_ == Format::table && replay_.head().size() < kHeadBytes &&
         (replay_.head().empty() || !may_be_table || !input.stays_idle(kPauseMilliseconds)) && replay_.peek())
    format_ = recognise(replay_.head(), may_be_table);
  if (format_ == Format::table) return;
  converter_ = converter_of(format_, replay_, options.skip_bad);
  options_ = {.decimal = Decimal::point, .skip_bad = options.skip_bad};
}

std::vector<std::string> LogFile::position_columns() const {
  if (is_table()) return {};
  if (format_ == Format::rtklib_baseline) return {"e-baseline", "n-baseline"};
  if (format_ == Format::rtklib) return {"latitude", "longitude"};
  return {"lat", "lon"};
}

}  // namespace tool
