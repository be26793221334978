#include <array>
#include <cmath>

#include "imm.hpp"
#include "tables.hpp"

namespace bench {
namespace {

using support::Kind;

constexpr std::array kFilters{Kind::kalman, Kind::mmap, Kind::hvkf, Kind::hohvkf, Kind::swhvkf};

void print_simulated(const std::vector<support::Scenario>& scenarios, int count, std::uint64_t seed) {
  std::vector<support::Contender> contenders;
  contenders.reserve(kFilters.size());
  for (const Kind kind : kFilters) contenders.push_back(support::contender(name_of(kind), {.kind = kind}));
  contenders.insert(contenders.end(), {imm(), support::self_tuning(), support::self_tuning(true)});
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

}  // namespace

void print_scenarios(int runs, std::uint64_t seed) {
  fmt::print("RMSE over the ideal filter's, from {} runs. \"95% holds\" is the coverage of auto's position.\n\n", runs);
  print_simulated(support::main_scenarios(), runs, seed);
  fmt::print("Harder scenarios:\n\n");
  print_simulated(support::further_scenarios(), runs, seed);
}

}  // namespace bench
