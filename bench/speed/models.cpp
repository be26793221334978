#include <array>
#include <cmath>
#include <hvkf/hvkf.hpp>

#include "plain.hpp"
#include "preset.hpp"

// Gaps, and many predicts to an update, each beside the same thing written by hand on Eigen.
namespace bench {
namespace {

/// One of three entries is missing, in turn. By hand, the other two rows are picked out.
void add_missing_entry() {
  const auto with_gaps = [] {
    Problem problem = make_problem(6, 3);
    for (int k = 0; k < Problem::kSamples; ++k) problem.measurements(k % 3, k) = std::nan("");
    return problem;
  };
  add("missing_by_hand/6x3", [=](benchmark::State& state) {
    const Problem problem = with_gaps();
    auto filter = plain_filter<6, 3>(problem);
    time_steps<3, double>(state, problem, filter, [&](const auto& y) {
      const std::array rows{std::isnan(y[0]) ? 1 : 0, std::isnan(y[2]) ? 1 : 2};
      const Eigen::Matrix<double, 2, 6> H = filter.C(rows, Eigen::seqN(Eigen::fix<0>, Eigen::fix<6>));
      filter.predict();
      filter.correct<2>(H, filter.R(rows, rows), y(rows) - H * filter.x);
    });
  });
  add_preset<hvkf::Kalman<6, 6, 3>>("missing", 6, 3, {}, with_gaps);
}

/// An item is a predict, of which there are a hundred to each update, each with its own A and B.
template <class Filter, class Make, class Predict>
void add_predicts(const std::string& name, const Make& make, const Predict& predict) {
  add(name + "/15x6", [=](benchmark::State& state) {
    constexpr int kPredicts = 100;
    const Problem problem = make_problem(15, 6);
    const auto steps = varying_steps<15, 6>(problem);
    Filter filter = make(problem);
    time_steps<6, double>(state, problem, filter, [&](const auto& y) {
      for (std::size_t k = 0; k < kPredicts; ++k) predict(filter, steps[k % steps.size()]);
      (void)filter.update(y);
    });
    state.SetItemsProcessed(state.iterations() * kPredicts);
  });
}

template <class Filter>
void add_library_predicts(const std::string& name) {
  add_predicts<Filter>(
      name,
      [](const Problem& problem) { return Filter(model_of<15, 6, double>(problem), prior_of<15, double>(problem)); },
      [](Filter& filter, const auto& step) { (void)filter.predict({.A = step.A, .B = step.B}); });
}

const Registration model_rows([] {
  add_missing_entry();
  add_predicts<PlainFilter<15, 6>>("predicts_by_hand", plain_filter<15, 6>,
                                   [](auto& filter, const auto& /*step*/) { filter.predict(); });
  add_library_predicts<hvkf::Kalman<15, 15, 6>>("predicts_kalman");
  add_library_predicts<hvkf::AutoFilter<15, 15, 6>>("predicts_auto");
});

}  // namespace
}  // namespace bench
