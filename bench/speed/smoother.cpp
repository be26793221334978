#include <hvkf/smoother/smoother.hpp>
#include <vector>

#include "preset.hpp"
#include "support/random.hpp"

#if defined(__GLIBC__)
#include <malloc.h>
#endif

namespace bench {
namespace {

double heap_bytes() {
#if defined(__GLIBC__)
  return static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd);
#else
  return 0;
#endif
}

void release_free_memory(benchmark::State& state) {
  state.PauseTiming();
#if defined(__GLIBC__)
  malloc_trim(0);
#endif
  state.ResumeTiming();
}

/// Filters and then smooths a whole run. The heap keeps a short run's memory for the next one, and not a long run's.
/// With `fresh`, each gets all of its memory from the system, as a program's first run does.
void add_smoother(int steps, bool fresh) {
  add((fresh ? "smoother_fresh/" : "smoother/") + std::to_string(steps), [=](benchmark::State& state) {
    const Problem problem = make_problem(4, 2);
    for ([[maybe_unused]] auto _ : state) {
      if (fresh) release_free_memory(state);
      const double before = heap_bytes();
      hvkf::Smoother<hvkf::Hvkf<4, 4, 2>> smoother(model_of<4, 2, double>(problem), prior_of<4, double>(problem));
      for (int k = 0; k < steps; ++k) {
        smoother.predict();
        if (!smoother.update(problem.measurements.col(k % Problem::kSamples)).ok()) state.SkipWithError("refused");
      }
      const auto estimates = smoother.smooth();
      benchmark::DoNotOptimize(estimates.data());
      state.counters["bytes_per_step"] = (heap_bytes() - before) / steps;
    }
    state.SetItemsProcessed(state.iterations() * steps);
  });
}

/// The errors switch between two levels, in stretches of a fifth of the run: long ones are the hard case for l0.
template <class Fit>
void add_fit(const std::string& name, int steps, Fit fit) {
  add(name + "/" + std::to_string(steps), [=](benchmark::State& state) {
    support::Random random(1);
    std::vector<double> errors;
    errors.reserve(static_cast<std::size_t>(steps));
    for (int k = 0; k < steps; ++k) errors.push_back(std::pow(random.normal(), 2) * (k / (steps / 5) % 2 == 0 ? 1 : 3));
    for ([[maybe_unused]] auto _ : state) benchmark::DoNotOptimize(fit(errors));
    state.SetItemsProcessed(state.iterations() * steps);
  });
}

const Registration smoother_rows([] {
  for (const int steps : {100000, 1000000}) {
    add_smoother(steps, false);
    add_smoother(steps, true);
    add_fit("fit_two_pass", steps, [](const auto& errors) { return hvkf::fit_two_pass(errors, 0.97); });
    add_fit("fit_l2", steps, [](const auto& errors) { return hvkf::fit_l2(errors, 1000); });
    add_fit("fit_l1", steps, [](const auto& errors) { return hvkf::fit_l1(errors, 50); });
    add_fit("fit_l0", steps, [](const auto& errors) { return hvkf::fit_l0(errors, 500); });
  }
});

}  // namespace
}  // namespace bench
