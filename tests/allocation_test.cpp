#include <array>
#include <cstdlib>
#include <new>

#include "support/helpers.hpp"

namespace {
long allocations = 0;
long failing = 0;  // the allocation that fails
}  // namespace

// The linker sends this program's calls of malloc here, those of Eigen and of the operator new below among them.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" void* __real_malloc(std::size_t size);
extern "C" void* __wrap_malloc(std::size_t size) { return ++allocations == failing ? nullptr : __real_malloc(size); }
// NOLINTEND(readability-identifier-naming)

void* operator new(std::size_t size) {
  void* memory = std::malloc(size);
  return memory != nullptr ? memory : throw std::bad_alloc();
}
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept { return std::malloc(size); }
void* operator new(std::size_t size, std::align_val_t alignment) {
  ++allocations;
  return std::aligned_alloc(static_cast<std::size_t>(alignment), size);
}
void* operator new[](std::size_t size) { return operator new(size); }
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept { std::free(memory); }
void operator delete[](void* memory) noexcept { std::free(memory); }
void operator delete[](void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

namespace test {
namespace {

template <class Work>
long allocations_in(const Work& work) {
  const long before = allocations;
  work();
  return allocations - before;
}

TEST_CASE("The counter sees the heap", "[allocation]") {
  CHECK(allocations_in([] { return Dense(30, 30).size(); }) == 1);
  CHECK(allocations_in([] { return std::vector<int>(30).size(); }) == 1);
}

TEMPLATE_TEST_CASE("With fixed sizes nothing is allocated", "[allocation]", policy::HoHvkf, policy::SwHvkf,
                   policy::Auto) {
  using Filter = hvkf::FixedLagSmoother<hvkf::Preset<2, 2, 1, TestType>, 3>;
  double sum = 0;
  int accepted = 0;
  CHECK(allocations_in([&] {
          typename Filter::Options options;
          options.process.active = true;
          Filter filter({.C = {1, 0}, .D = 1}, {}, options);
          auto range = hvkf::make_sensor<TestType>(
              hvkf::nonlinear_sensor<2, 1>([](const auto& x) { return x[0] + 1e-6 * x[0] * x[0]; }, 1));
          for (int k = 0; k < 60; ++k) {
            accepted += filter.predict(hvkf::ConstantVelocity<1>{}, 0.1).ok() ? 1 : 0;
            const auto update = filter.update(k < 30 ? 0 : 500, {.sd = 2});
            accepted += filter.update(range, k < 30 ? 0 : 500).ok() ? 1 : 0;
            sum += update.log_likelihood() + filter.process_covariance()(0, 0) + filter.smoothed(0)->x[0];
          }
          sum += filter.smoothed()->x[0];
        }) == 0);
  CHECK(accepted == 120);
  CHECK(std::isfinite(sum));
}

TEMPLATE_TEST_CASE("Nor to score, forecast, transform, reorder or save", "[allocation]", policy::SwHvkf, policy::Auto) {
  const hvkf::ConstantVelocity<1> motion;
  std::array<std::byte, 8000> buffer{};
  bool ok = true;
  CHECK(allocations_in([&] {
          hvkf::Preset<2, 2, 1, TestType> filter({.C = {1, 0}, .D = 1}, {.P = {{1, 0}, {0, 1}}});
          auto late = hvkf::reordering<4>(filter, motion, 10, filter.sensor());
          for (const double time : {1, 3, 2, 6, 5, 4}) ok = late.template update<0>(time, time, {.R = 2}).ok() && ok;
          ok = ok && filter.expect().score(1).ok() && filter.forecast(motion, 1).ok() &&
               filter.transform({}, {1, 2}).ok() && filter.reset_states({0}).ok() &&
               hvkf::save(buffer, late.filter()).ok() && hvkf::restore(buffer, filter).ok();
        }) == 0);
  CHECK(ok);
}

TEST_CASE("Nor by the parts for writing models", "[allocation]") {
  bool ok = true;
  CHECK(allocations_in([&] {
          const auto rate = [](const auto& x, const auto& u) { return u - x[0]; };
          const auto motion =
              hvkf::with_errors(hvkf::continuous_process<1>(rate, hvkf::walk(1)), hvkf::input_offset<0>({.sd = 1}));
          const hvkf::Filter<2, 2, policy::Mmap, double, hvkf::SquareRootSolver<>> first(motion.prior({.P = 1}));
          auto filter = hvkf::constrained(first, hvkf::bounds(hvkf::states_at<0>, 0, 1));
          auto sensors = hvkf::by_id<2>(hvkf::make_sensor<policy::Mmap>(hvkf::LinearSensor<2, 1>{.C = {1, 0}, .D = 1}));
          hvkf::FixedLagSmoother<decltype(hvkf::make_imm(first, first)), 2> imm(first, first);
          ok = filter.predict(motion, 1, 5.0).ok() && filter.update(sensors[7], 2).ok() &&
               imm.predict(hvkf::switching({.mean_durations = {1, 2}}, motion, motion), 1, 5.0).ok() &&
               imm.update(sensors[8], 2).ok() && hvkf::intersect(filter, *imm.smoothed(0)).ok();
        }) == 0);
  CHECK(ok);
}

TEMPLATE_TEST_CASE("A smoother that runs out of memory is left as it was", "[allocation]", policy::Auto) {
  using Smoother = hvkf::Smoother<hvkf::Preset<2, 2, 1, TestType>>;
  Smoother starved({.A = {{1, 1}, {0, 1}}, .B = {{0.01, 0}, {0, 0.01}}, .C = {1, 0}, .D = 1});
  Smoother fed = starved;
  int failures = 0;
  const auto insist = [&](const auto& call) {
    const auto before = hvkf::to_bytes(starved);
    for (long which = 1;; ++which, ++failures) {
      failing = allocations + which;
      try {
        call();
        return void(failing = 0);
      } catch (const std::bad_alloc&) {
        REQUIRE((hvkf::to_bytes(starved) == before));
      }
    }
  };
  for (int k = 0; k < 2500; ++k) {
    const double y = (k > 40 ? 900 : 0) + k % 3;
    insist([&] { starved.predict(); });
    insist([&] { (void)starved.update(y); });
    step(fed, y);
  }
  CHECK(failures > 100);
  REQUIRE(starved.smooth().size() == 2500);
  CHECK(estimate_gap(starved.smooth()[30], fed.smooth()[30]) == 0);
}

TEST_CASE("Nor by a large filter", "[allocation]") {
  Random random(1);
  hvkf::Hvkf<15, 9, 6> filter(as_model<15, 9, 6>(random_system(random, 15, 9, 6)), {.P = identity(15)});
  bool accepted = true;
  CHECK(allocations_in([&] {
          for (int k = 0; k < 10; ++k)
            accepted = accepted && filter.predict().ok() && filter.update({1, 2, 3, 4, 5, 6}).ok();
        }) == 0);
  CHECK(accepted);
}

}  // namespace
}  // namespace test
