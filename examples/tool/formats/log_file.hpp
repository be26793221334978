#pragma once

#include <cstdint>

#include "tool/formats/converter.hpp"
#include "tool/reader/table.hpp"

namespace tool {

enum class Format : std::uint8_t { table, json_records, xml, geojson, igc, nmea, rtklib, rtklib_baseline };

/// A log of any format, known by its content, as text that a Table reads.
class LogFile {
 public:
  /// `may_be_table` is false where nothing names its columns, so that it is worth waiting to see what it is.
  LogFile(Source& input, const TableOptions& options, bool may_be_table);

  /// Whether its columns are the user's own, and not those of a format for positions.
  bool is_table() const { return format_ == Format::table || format_ == Format::json_records; }
  /// Whether it has a column "track".
  bool has_tracks() const { return format_ == Format::xml || format_ == Format::geojson; }
  TimeScale time_scale() const { return converter_ ? converter_->time_scale() : TimeScale::utc; }
  Source& source() { return converter_ ? *converter_ : static_cast<Source&>(replay_); }
  /// The options under which to read source().
  const TableOptions& options() const { return options_; }
  /// The columns of a track's position, which a table does not have by itself.
  std::vector<std::string> position_columns() const;
  std::vector<std::string> notes() const { return converter_ ? converter_->notes() : std::vector<std::string>(); }

 private:
  PeekedSource replay_;
  TableOptions options_;
  Format format_ = Format::table;
  std::unique_ptr<Converter> converter_;
};

}  // namespace tool
