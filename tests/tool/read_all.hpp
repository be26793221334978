#pragma once

#include <string>

#include "tool/error.hpp"
#include "tool/reader/time_choice.hpp"

namespace test {

/// What the reader makes of a log's time and its columns e and n, or its message.
inline std::string read_all(const std::string& bytes, const tool::TableOptions& options = {},
                            const tool::TimeOptions& time = {}, std::size_t chunk = 4096,
                            const std::string& east = "e") {
  try {
    tool::TextSource source("log", bytes, chunk);
    tool::Table table(source, {east, "n"}, options);
    auto times = choose_time(table, {.options = time}).times;
    if (!times) table.keep_empty_rows();
    const int columns[] = {table.column(east), table.column("n")};
    std::string out;
    while (table.next()) {
      if (times) times->read().write(out);
      for (const int column : columns) out += fmt::format(" {}", table.number(column));
      out += ';';
    }
    return out;
  } catch (const tool::Error& fault) {
    return fault.what();
  }
}

}  // namespace test
