#include "support/problems/driven_replay.hpp"
#include "trials.hpp"

namespace bench {
namespace {

support::Errors errors_on(const support::DrivenProblem& problem, bool learns) {
  if (problem.states == 2) return support::replay_driven<2>(problem, learns);
  return problem.states == 3 ? support::replay_driven<3>(problem, learns) : support::replay_driven<6>(problem, learns);
}

Trial trial_of(const support::DrivenProblem& problem, Trial::Kind kind, double limit) {
  const double reference = problem.reference > 0 ? problem.reference : errors_on(problem, false).rmse();
  const auto run = [problem, reference] {
    const support::Errors errors = errors_on(problem, true);
    return Outcome{errors.rmse() / reference, errors.coverage()};
  };
  return {problem.family + " " + problem.name, kind, limit, run, problem.source, problem.family,
          problem.process_scale == 1};
}

}  // namespace

std::vector<Trial> driven_recording_trials() {
  std::vector<Trial> trials;
  for (support::DrivenProblem& problem : support::read_driven_recordings()) {
    for (const double factor : support::kDensityFactors) {
      problem.process_scale = factor;
      trials.push_back(trial_of(problem, Trial::Kind::driven, problem.family == "climb" ? 1.65 : 1.2));
    }
  }
  return trials;
}

std::vector<Trial> simulated_driven_trials(std::uint64_t seed, int count) {
  std::vector<Trial> trials;
  trials.reserve(static_cast<std::size_t>(count));
  for (int k = 0; k < count; ++k)
    trials.push_back(trial_of(support::ordinary_driven_problem(seed++), Trial::Kind::ordinary_driven, 1.3));
  return trials;
}

}  // namespace bench
