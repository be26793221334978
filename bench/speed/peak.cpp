#include "problem.hpp"

namespace bench {
namespace {

// An item is one multiplication or addition of doubles, in the widest vectors that the build has.
using Widest = double __attribute__((vector_size(EIGEN_MAX_ALIGN_BYTES)));

const Registration peak_rows([] {
  add("peak_arithmetic", [](benchmark::State& state) {
    constexpr int kChains = 12;  // Enough to hide the latency, and few enough to stay in registers.
    constexpr int kRounds = 1000;
    double seed = 0.5;
    benchmark::DoNotOptimize(seed);
    const Widest factor = Widest{} + seed;
    Widest chains[kChains];
    for (int i = 0; i < kChains; ++i) chains[i] = factor + i;
    for ([[maybe_unused]] auto _ : state) {
      for (int round = 0; round < kRounds; ++round) {
#pragma GCC unroll 12
        for (Widest& chain : chains) chain = chain * factor + factor;
      }
    }
    Widest sum{};
    for (const Widest& chain : chains) sum += chain;
    seed = sum[0];
    benchmark::DoNotOptimize(seed);
    state.SetItemsProcessed(state.iterations() * kRounds * kChains * 2 * EIGEN_MAX_ALIGN_BYTES / 8);
  });
});

}  // namespace
}  // namespace bench
