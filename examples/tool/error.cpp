#include "tool/error.hpp"

#include <algorithm>

#include "tool/reader/text.hpp"

namespace tool {
namespace {

/// Insertions, deletions, changes and swaps of neighbours.
std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      cost[i][j] = i + j;
      if (i == 0 || j == 0) continue;
      cost[i][j] =
          std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
    }
  }
  return cost[a.size()][b.size()];
}

}  // namespace

std::string in_quotes(std::string_view text) {
  constexpr std::size_t kLongest = 60;
  std::string shown = as_utf8(text);
  if (shown.size() > kLongest) {
    std::size_t end = kLongest;
    while (is_continuation(shown[end])) --end;
    shown = shown.substr(0, end) + "...";
  }
  std::replace_if(
      shown.begin(), shown.end(), [](char c) { return (c >= 0 && c < ' ') || c == '\x7f'; }, ' ');
  return '"' + shown + '"';
}

std::string joined(const std::vector<std::string>& names, std::string_view between) {
  std::string out;
  for (const std::string& name : names) out.append(&name == names.data() ? "" : between).append(name);
  return out;
}

std::string suggestion(std::string_view given, const std::vector<std::string>& known) {
  constexpr std::size_t kLongest = 64;
  constexpr std::size_t kMostListed = 20;
  const std::string wanted = folded(given).substr(0, kLongest);
  std::size_t least = std::max<std::size_t>(wanted.size() / 3, 1) + 1;
  const std::string* nearest = nullptr;
  std::vector<std::string> listed;
  for (const std::string& name : known) {
    const std::string other = folded(name).substr(0, kLongest);
    const bool shortened =
        std::min(wanted.size(), other.size()) > 2 && (other.starts_with(wanted) || wanted.starts_with(other));
    const std::size_t distance = std::min(edit_distance(wanted, other), shortened ? wanted.size() / 3 : kLongest);
    if (distance < least && distance < std::max(wanted.size(), other.size())) {
      least = distance;
      nearest = &name;
    }
    if (listed.size() <= kMostListed) listed.push_back(listed.size() < kMostListed ? in_quotes(name) : "...");
  }
  return nearest != nullptr ? "; did you mean " + in_quotes(*nearest) + "?" : "; the choices are " + joined(listed);
}

}  // namespace tool
