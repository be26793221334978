#pragma once

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "tool/reader/text.hpp"

// What the names of columns say of places.
namespace tool {

/// The name's words in lower case, without its unit: GPS_lat [deg] and gpsLat give gps and lat.
inline std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words(1);
  char before = 0;
  for (const char c : name_and_unit(name).first) {
    const bool capital = c >= 'A' && c <= 'Z';
    const bool letter = capital || (c >= 'a' && c <= 'z') || (c & 0x80) != 0;
    if (!words.back().empty() && (!letter || (capital && before >= 'a' && before <= 'z'))) words.emplace_back();
    if (letter) words.back() += capital ? static_cast<char>(c | ' ') : c;
    before = c;
  }
  if (words.size() > 1 && words.back().empty()) words.pop_back();
  return words;
}

/// Whether its last word, or its last but for "deg", is one of these.
inline bool ends_in(std::string_view name, std::initializer_list<std::string_view> choices) {
  auto words = words_of(name);
  if (words.size() > 1 && words.back().starts_with("deg")) words.pop_back();
  return std::ranges::count(choices, words.back()) > 0;
}

inline bool is_latitude(std::string_view name) { return ends_in(name, {"lat", "latitude", "gpslat", "gpslatitude"}); }
inline bool is_longitude(std::string_view name) {
  return ends_in(name, {"lon", "long", "lng", "longitude", "gpslon", "gpslongitude"});
}

/// The index of the first name that passes, or -1.
template <class Test>
int index_of(const std::vector<std::string>& names, const Test& test) {
  const auto found = std::ranges::find_if(names, test);
  return found == names.end() ? -1 : static_cast<int>(found - names.begin());
}

/// The first of these spellings that is among the names, but for case, spaces, underscores and a unit; or -1.
inline int index_of_any(const std::vector<std::string>& names, std::initializer_list<std::string_view> spellings) {
  for (const std::string_view spelling : spellings) {
    const int index = index_of(names, [&](const auto& name) { return folded(name_and_unit(name).first) == spelling; });
    if (index >= 0) return index;
  }
  return -1;
}

}  // namespace tool
