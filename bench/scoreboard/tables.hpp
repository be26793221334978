#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <string>
#include <vector>

// The scoreboard's tables, as Markdown.
namespace bench {

void print_recordings();
void print_driven_recordings();
void print_inertial();
void print_ordinary(int count, std::uint64_t first_seed);
void print_scenarios(int runs, std::uint64_t first_seed);

inline void print_head(const std::vector<std::string>& names) {
  std::string rule = "|---";
  for (const std::string& name : names) fmt::print("| {:<{}} ", name, &name == names.data() ? 21 : 7);
  for (std::size_t i = 1; i < names.size(); ++i) rule += "|--:";
  fmt::print("|\n{}|\n", rule);
}

}  // namespace bench
