#include <fmt/core.h>

#include <array>
#include <cmath>
#include <cstdlib>

#include "imm.hpp"
#include "support/recording.hpp"

// hvkf-scoreboard [RUNS [FIRST_SEED]] prints every filter's accuracy on the scenarios and the recordings, as Markdown.
namespace {

using support::Kind;

constexpr std::array kFilters{Kind::kalman, Kind::mmap, Kind::hvkf, Kind::hohvkf, Kind::swhvkf};

void print_head(const std::vector<std::string>& names) {
  std::string rule = "|---";
  for (const std::string& name : names) fmt::print("| {:<{}} ", name, &name == names.data() ? 21 : 7);
  for (std::size_t i = 1; i < names.size(); ++i) rule += "|--:";
  fmt::print("|\n{}|\n", rule);
}

void print_simulated(const std::vector<support::Scenario>& scenarios, int count, std::uint64_t seed) {
  std::vector<support::Contender> contenders;
  contenders.reserve(kFilters.size());
  for (const Kind kind : kFilters) contenders.push_back(support::contender(name_of(kind), {.kind = kind}));
  contenders.insert(contenders.end(), {bench::imm(), support::self_tuning(), support::self_tuning(true)});
  std::vector<std::string> names{"scenario", "ideal RMSE"};
  for (const auto& contender : contenders) names.push_back(contender.name);
  names.emplace_back("95% holds");
  print_head(names);
  std::vector<double> logs(contenders.size());
  for (const auto& scenario : scenarios) {
    const auto runs = scenario.simulate_runs(count, seed);
    const double ideal = score(scenario, runs, support::ideal()).rmse();
    fmt::print("| {:<21} | {:10.3f} ", scenario.name, ideal);
    double coverage = 0;
    for (std::size_t i = 0; i < contenders.size(); ++i) {
      const auto result = score(scenario, runs, contenders[i]);
      logs[i] += std::log(result.rmse() / ideal) / static_cast<double>(scenarios.size());
      if (contenders[i].name == "auto") coverage = result.coverage;
      fmt::print("| {:{}.3f} ", result.rmse() / ideal, std::max<std::size_t>(7, contenders[i].name.size()));
    }
    fmt::print("| {:8.1f}% |\n", 100 * coverage);
  }
  fmt::print("| {:<21} | {:10} ", "geometric mean", "");
  for (const double log : logs) fmt::print("| {:7.3f} ", std::exp(log));
  fmt::print("| |\n\n");
}

void print_real() {
  const auto recordings = support::read_recordings();
  if (recordings.empty()) return fmt::print("SKIPPED: HVKF_DATA_DIR names no folder with the recordings.\n");
  print_head({"recording", "kalman", "mmap", "hvkf", "hohvkf", "swhvkf", "3σ gate", "auto"});
  for (const auto& recording : recordings) {
    fmt::print("| {:<21} ", recording.name);
    for (const Kind kind : kFilters) fmt::print("| {:7.3f} ", replay(recording, {.kind = kind}));
    fmt::print("| {:7.3f} | {:7.3f} |\n", replay(recording, {.kind = Kind::kalman}, 9), replay(recording, {}));
  }
}

}  // namespace

int main(int argc, char** argv) {
  const int runs = argc > 1 ? std::atoi(argv[1]) : 100;
  const std::uint64_t seed = argc > 2 ? std::strtoull(argv[2], nullptr, 10) : 1;
  if (runs < 1 || argc > 3) {
    std::fputs("usage: hvkf-scoreboard [RUNS [FIRST_SEED]]\n", stderr);
    return 2;
  }
  fmt::print("RMSE over the ideal filter's, from {} runs. \"95% holds\" is the coverage of auto's position.\n\n", runs);
  print_simulated(support::main_scenarios(), runs, seed);
  fmt::print("Further scenarios:\n\n");
  print_simulated(support::further_scenarios(), runs, seed);
  fmt::print("Recordings: horizontal RMSE in metres.\n\n");
  print_real();
}
