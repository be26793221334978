#pragma once

#include <cstdlib>
#include <fstream>
#include <limits>
#include <map>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

namespace support {

/// The columns of a clean CSV file, by name. A cell that is not a number is NaN.
using Columns = std::map<std::string, std::vector<double>>;

inline std::optional<Columns> read_columns(std::istream&& text) {
  std::string line;
  if (!std::getline(text, line)) return std::nullopt;
  Columns columns;
  std::vector<std::vector<double>*> order;
  std::istringstream header(line);
  for (std::string name; std::getline(header, name, ',');) order.push_back(&columns[name]);
  while (std::getline(text, line)) {
    std::istringstream row(line);
    for (auto* column : order) {
      std::string cell;
      std::getline(row, cell, ',');
      char* end = nullptr;
      const double value = std::strtod(cell.c_str(), &end);
      column->push_back(end == cell.c_str() ? std::numeric_limits<double>::quiet_NaN() : value);
    }
  }
  return columns;
}

/// The path of a recording in the folder that HVKF_DATA_DIR names, or nothing.
inline std::string data_path(const std::string& name) {
  const char* folder = std::getenv("HVKF_DATA_DIR");
  return folder != nullptr ? std::string(folder) + "/" + name + ".csv" : "";
}

inline std::optional<Columns> read_data(const std::string& name) {
  return read_columns(std::ifstream(data_path(name)));
}

}  // namespace support
