#include <cstdlib>
#include <string_view>

#include "tables.hpp"

int main(int argc, char** argv) {
  std::vector<std::string_view> words(argv + 1, argv + argc);
  const std::string_view part = !words.empty() && words.front().starts_with("--") ? words.front() : "";
  if (!part.empty()) words.erase(words.begin());
  const int runs = words.empty() ? 100 : std::atoi(words[0].data());
  const std::uint64_t seed = words.size() > 1 ? std::strtoull(words[1].data(), nullptr, 10) : 1;
  const bool known =
      part.empty() || part == "--recordings" || part == "--ordinary" || part == "--scenarios" || part == "--inertial";
  if (runs < 1 || words.size() > 2 || !known) {
    std::fputs("usage: hvkf-scoreboard [--recordings | --ordinary | --scenarios | --inertial] [RUNS [FIRST_SEED]]\n",
               stderr);
    return 2;
  }
  if (part.empty() || part == "--recordings") bench::print_recordings(), bench::print_driven_recordings();
  if (part.empty() || part == "--inertial") bench::print_inertial();
  if (part.empty() || part == "--ordinary") bench::print_ordinary(10 * runs, seed);
  if (part.empty() || part == "--scenarios") bench::print_scenarios(runs, seed);
}
