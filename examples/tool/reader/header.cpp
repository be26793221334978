#include "tool/reader/header.hpp"

#include <algorithm>

#include "tool/reader/cells.hpp"
#include "tool/reader/text.hpp"

namespace tool {

std::vector<int> Header::matches(const std::string& name) const {
  const std::string loose = folded(name);
  std::vector<int> found;
  for (int leniency = 0; leniency < 4 && found.empty(); ++leniency) {
    for (std::size_t i = 0; i < names.size(); ++i) {
      const bool same = leniency == 0   ? names[i] == name
                        : leniency == 3 ? folded(names[i]) == replaced(replaced(loose, ".", ""), "/", "")
                                        : folded(leniency == 1 ? names[i] : name_and_unit(names[i]).first) == loose;
      if (same) found.push_back(static_cast<int>(i));
    }
  }
  const bool by_leaf = found.empty();
  for (std::size_t i = 0; by_leaf && i < names.size(); ++i) {
    if (names[i].ends_with("." + name)) found.push_back(static_cast<int>(i));
  }
  return found;
}

std::size_t Header::count_of(const std::vector<std::string>& wanted) const {
  return static_cast<std::size_t>(
      std::count_if(wanted.begin(), wanted.end(), [&](const auto& name) { return !matches(name).empty(); }));
}

Header read_as_header(std::string_view line, long number, const std::vector<std::string>& wanted) {
  std::vector<std::string> readings{as_utf8(line)};
  for (const char* page :
       {"CP1250", "CP1251", "CP1253", "CP1254", "CP932", "GBK", "CP949", "BIG5", "CP850", "MACINTOSH"}) {
    if (readings.front() == line) break;
    if (const auto text = decoded(line, page)) readings.push_back(*text);
  }
  Header best{{}, ';', number};
  std::pair<std::size_t, bool> best_rank;
  Cells cells;
  for (const std::string& text : readings) {
    for (const char separator : kSeparators) {
      if (split(uncommented(text), separator, cells) != Split::done) continue;
      Header header{{}, separator, number};
      for (const std::string_view cell : cells) header.names.push_back(replaced(std::string(cell), "\"\"", "\""));
      const std::pair rank(header.count_of(wanted), cells.size() > 1);
      if (best.names.empty() || rank > best_rank) {
        best = std::move(header);
        best_rank = rank;
      }
    }
  }
  return best;
}

}  // namespace tool
