#include <hvkf/batch.hpp>
#include <vector>

#include "preset.hpp"

namespace bench {
namespace {

/// Each track follows the problem's measurements from a place of its own, as a block of rows that slides down them.
template <int N, int M, class Policy>
void add_batch(const std::string& name, int tracks = 1000, int threads = 1) {
  auto* added = add(label(name, N, M), [=](benchmark::State& state) {
    const Problem problem = make_problem(N, M);
    hvkf::Batch<N, N, M, Policy> batch(model_of<N, M, double>(problem));
    bool ok = batch.set_threads(threads).ok();
    for (int track = 0; track < tracks; ++track) ok = batch.add(prior_of<N, double>(problem)).ok() && ok;
    Eigen::Matrix<double, Eigen::Dynamic, M> y(tracks + Problem::kSamples, M);
    for (Eigen::Index i = 0; i < y.rows(); ++i) y.row(i) = problem.measurements.col(i % Problem::kSamples);
    Eigen::Index k = 0;
    const auto step = [&] { ok = batch.step(y.middleRows(k++ % Problem::kSamples, tracks)).ok() && ok; };
    for (int warming = 0; warming < 20; ++warming) step();
    for ([[maybe_unused]] auto _ : state) step();
    if (!ok || !batch.status(0).ok()) state.SkipWithError("a step was refused");
    state.SetItemsProcessed(state.iterations() * tracks);
  });
  if (threads > 1) added->UseRealTime();
}

/// The same tracks, as filters in a vector.
void add_separate_filters(const std::string& name, int tracks = 1000) {
  add(label(name, 4, 2), [=](benchmark::State& state) {
    const Problem problem = make_problem(4, 2);
    std::vector filters(static_cast<std::size_t>(tracks),
                        hvkf::AutoFilter<4, 4, 2>(model_of<4, 2, double>(problem), prior_of<4, double>(problem)));
    Eigen::Index k = 0;
    const auto step = [&] {
      Eigen::Index place = k++;
      for (auto& filter : filters) {
        filter.predict();
        if (!filter.update(problem.measurements.col(place++ % Problem::kSamples)).ok()) state.SkipWithError("refused");
      }
    };
    for (int warming = 0; warming < 20; ++warming) step();
    for ([[maybe_unused]] auto _ : state) step();
    state.SetItemsProcessed(state.iterations() * tracks);
  });
}

const Registration batch_rows([] {
  namespace policy = hvkf::policy;
  add_batch<2, 1, policy::Hvkf>("batch_hvkf");
  add_batch<4, 2, policy::Hvkf>("batch_hvkf");
  add_batch<6, 3, policy::Hvkf>("batch_hvkf");
  add_batch<4, 2, policy::Kalman>("batch_kalman");
  add_batch<4, 2, policy::Mmap>("batch_mmap");
  add_batch<4, 2, policy::HoHvkf>("batch_hohvkf");
  add_batch<4, 2, policy::Auto>("batch_auto");
  add_separate_filters("separate_auto");
  add_batch<4, 2, policy::Hvkf>("batch_hvkf_100000", 100000);
#if defined(_OPENMP)
  add_batch<4, 2, policy::Hvkf>("batch_hvkf_100000_two_threads", 100000, 2);
#endif
});

}  // namespace
}  // namespace bench
