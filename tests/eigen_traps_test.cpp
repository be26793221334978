// Compiled once without optimisation and once with all of it.
#include "support/helpers.hpp"

namespace test {
namespace {

TEST_CASE("A measurement may be any Eigen expression, and results outlive their step", "[eigen]") {
  using Filter = hvkf::Hvkf<3, 2, 2>;
  Random random(11);
  const System system = random_system(random, 3, 2, 2);
  std::vector<Filter> filters;
  filters.reserve(1);  // It must grow, and so move the filters.

  for (int i = 0; i < 6; ++i)
    filters.emplace_back(as_model<3, 2, 2>(system), hvkf::Prior<3>{.x = {1, 2, 0}, .P = identity(3)},
                         gaussian<Filter>());
  const Eigen::Vector2d half(0.5, 1);
  const Eigen::Matrix2d table{{7, 7}, {1, 2}};
  const std::vector<double> strided{1, 9, 2};

  const auto state_before = filters[0].state();
  const auto first = step(filters[0], Eigen::Vector2d(1, 2));
  step(filters[1], half + half);
  step(filters[2], table.row(1));
  step(filters[3], Eigen::Map<const Eigen::Vector2d, 0, Eigen::InnerStride<2>>(strided.data()));
  const auto own = filters[4].state();
  step(filters[4], own.head<2>());
  const Filtered expected = reference_filter(system, {column({1, 2, 0}), identity(3)}, column({1, 2}));
  for (std::size_t i = 0; i < 5; ++i) CHECK(estimate_gap(filters[i].estimate(), expected.last) < 1e-14);

  CHECK(filters[5].update(filters[5].state().head<2>()).ok());
  step(filters[0], Eigen::Vector2d(50, 60));
  filters.clear();
  CHECK(gap(state_before, column({1, 2, 0})) == 0);
  CHECK(std::abs(first.nis() - expected.nis) < 1e-13);
}

}  // namespace
}  // namespace test
