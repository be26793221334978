#include <fstream>
#include <iterator>

#include "saved/stored_runs.hpp"
#include "support/helpers.hpp"

namespace test {
namespace {

using Bytes = std::vector<std::byte>;

template <class Policy>
Bytes bytes_of(const BusyRun<Policy>& run) {
  return hvkf::to_bytes(run.filter, run.others);
}

TEMPLATE_LIST_TEST_CASE("A restored run goes on to the bit", "[saving]", EveryPolicy) {
  const int stop = GENERATE(0, 1, 30, 66, 90);
  BusyRun<TestType> saved;
  BusyRun<TestType> restored;
  REQUIRE((saved.run(0, stop) && restored.run(3, 40)));
  REQUIRE(saved.others[0].set_model({.C = {{1, 0.1}, {0, 1}}}).ok());
  REQUIRE(hvkf::restore(bytes_of(saved), restored.filter, restored.others).ok());
  REQUIRE((saved.run(stop, stop + 30) && restored.run(stop, stop + 30)));
  CHECK(same(saved.filter, restored.filter));
  CHECK((bytes_of(saved) == bytes_of(restored)));
}

TEST_CASE("Cut, corrupt and mismatched bytes are refused by name, and change nothing", "[saving]") {
  BusyRun<policy::Auto> run;
  REQUIRE(run.run(0, 20));
  const Bytes good = bytes_of(run);
  REQUIRE(run.run(20, 25));
  const Bytes before = bytes_of(run);
  const auto fault = [&](const Bytes& bytes) { return hvkf::restore(bytes, run.filter, run.others).status(); };
  for (std::size_t k = 0; k < good.size(); k += 1 + k / 16) {
    CHECK(fault({good.begin(), good.begin() + static_cast<long>(k)}) == Status::cut_short);
    Bytes changed = good;
    changed[k] ^= std::byte{0x40};
    const Status status = fault(changed);
    if (k < 8 || k >= 16)
      CHECK(status == (k < 4 ? Status::not_saved_filter : k < 8 ? Status::newer_format : Status::corrupt));
    CHECK(status != Status::ok);
  }
  CHECK(fault(bytes_of(BusyRun<policy::Hvkf>{})) == Status::mismatched);
  CHECK(fault(hvkf::to_bytes(run.filter)) == Status::mismatched);
  CHECK(fault(hvkf::to_bytes(run.filter, run.filter.sensor())) == Status::mismatched);
  CHECK(fault(hvkf::to_bytes(Any<policy::Auto>(random_walk()), run.others)) == Status::mismatched);
  CHECK(fault(hvkf::to_bytes(Any<policy::Auto>(constant_velocity(1)), run.others)) == Status::mismatched);
  CHECK((bytes_of(run) == before));

  Bytes small(good.size() / 2);
  const hvkf::Saved saved = hvkf::save(small, run.filter, run.others);
  CHECK((saved.status() == Status::buffer_too_small && saved.size == before.size()));
  CHECK(hvkf::detail::checksum(std::as_bytes(std::span("123456789", 9))) == 0xcbf43926U);  // The published check.
}

// An overflow shows under the sanitizers.
TEST_CASE("A counter that is restored at its largest counts on", "[saving]") {
  BusyRun<policy::Auto> saved;
  REQUIRE(saved.run(0, saved.kSaved));
  const Bytes good = bytes_of(saved);
  int largest = std::numeric_limits<int>::max() / 4 * 3;
  int taken = 0;
  for (std::size_t k = hvkf::detail::SavedHeader::kBytes; k + 8 <= good.size(); ++k) {
    std::uint32_t count = 0;
    hvkf::detail::Archive<true>{std::span(good).subspan(k)}(count);
    if (count == 0 || count >= 63) continue;  // From 63 on, these are the last bytes of doubles.
    Bytes changed = good;
    hvkf::detail::Archive<false>{std::span(changed).subspan(k)}(largest);
    reseal(changed);
    auto run = saved;
    if (!hvkf::restore(changed, run.filter, run.others).ok()) continue;
    ++taken;
    run.run(run.kSaved, run.kSaved + 2);
    CHECK(run.filter.state().allFinite());
  }
  CHECK(taken > 0);
}

const std::string kStored = HVKF_GOLDEN_DIR "/../saved/format-1.";

template <class Run>
Status restore_stored(const std::string& name, Run& run) {
  std::ifstream file(kStored + name + ".bin", std::ios::binary);
  const std::string text(std::istreambuf_iterator<char>(file), {});
  return hvkf::restore(std::as_bytes(std::span(text)), run.filter, run.others).status();
}

template <class Policy>
void check_stored(const std::string& name, const Dense& state) {
  BusyRun<Policy> run;
  CAPTURE(name);
  REQUIRE(restore_stored(name, run) == Status::ok);
  CHECK(gap(run.filter.state(), state) < 1e-12);
  CHECK(run.filter.time() == run.kSaved);
  CHECK(run.run(run.kSaved, run.kSaved + 20));
  CHECK(run.filter.covariance().allFinite());
}

TEST_CASE("Files of format 1 open whole", "[saving]") {
  check_stored<policy::Kalman>("kalman", column({223.98089435522829, 37.677757652792479}));
  check_stored<policy::Mmap>("mmap", column({4.2303337547292417, 0.38709186477302449}));
  check_stored<policy::Hvkf>("hvkf", column({-0.84083903783910596, 0.33609649170150957}));
  check_stored<policy::HoHvkf>("hohvkf", column({-1.2040705875541013, 0.28932351497850572}));
  check_stored<policy::SwHvkf>("swhvkf", column({-1.5591647102092689, 0.24890270046150054}));
  check_stored<policy::Auto>("auto", column({202.53282003308169, 0.19634384320529169}));
}

/// It reports what it did when it was saved, also once saved anew, and goes on to where a run with no break does.
template <class Run>
void check_migrated(const std::string& name, double tolerance) {
  Run run;
  Run again;
  CAPTURE(name);
  REQUIRE(restore_stored(name, run) == Status::ok);
  REQUIRE(hvkf::restore(hvkf::to_bytes(run.filter, run.others), again.filter, again.others).ok());
  std::ifstream file(kStored + name + ".txt");
  const std::vector<double> expected(std::istream_iterator<double>(file), {});
  const std::vector<double> reported = reported_by(again);
  REQUIRE(reported.size() == expected.size());
  for (std::size_t k = 0; k < expected.size(); ++k)
    CHECK(std::abs(reported[k] - expected[k]) <= tolerance * std::abs(expected[k]));

  Run unbroken;
  REQUIRE((run.run(Run::kSaved, Run::kSaved + 60) && unbroken.run(0, Run::kSaved + 60)));
  const auto miss = [](const auto& a, const auto& b) {
    if constexpr (requires { a - b; }) return (a - b).eval();
    if constexpr (!requires { a - b; }) return hvkf::minus(a, b);
  }(run.filter.state(), unbroken.filter.state());
  for (int i = 0; i < miss.size(); ++i) CHECK(miss[i] * miss[i] < 4 * unbroken.filter.covariance()(i, i));
}

TEST_CASE("Self-tuning filters of format 1 report what they did, and go on", "[saving]") {
  check_migrated<BusyRun<policy::Auto>>("auto", 1e-12);
  check_migrated<EarlierBusyRun<55>>("auto-slow", 1e-12);
  check_migrated<EarlierBusyRun<63>>("auto-doubt", 1e-12);
  check_migrated<DrivenFloatRun>("auto-float", 1e-5);
  check_migrated<TrustedRotationRun>("auto-rotation", 1e-12);
  BusyRun<policy::Auto> other;
  CHECK(restore_stored("auto-float", other) == Status::mismatched);
  CHECK(restore_stored("hvkf", other) == Status::mismatched);
}

TEST_CASE("Bytes are refused by a filter with another process model, loss or solver", "[saving]") {
  using Filter = Any<policy::HoHvkf>;
  const Model model = constant_velocity(1);
  const Bytes bytes = hvkf::to_bytes(Filter(model));
  const auto fault = [&](Filter other) { return hvkf::restore(bytes, other).status(); };
  Model rounded = model;
  rounded.B *= 1 + 4e-16;
  CHECK(fault(Filter(rounded)) == Status::ok);
  CHECK(fault(Filter(constant_velocity(1, 1.001))) == Status::mismatched);
  CHECK(fault(Filter({.A = model.A.transpose(), .B = model.B, .C = model.C, .D = 1})) == Status::mismatched);
  CHECK(fault(Filter(model, {}, {.solver = {.max_iterations = 1}})) == Status::mismatched);

  Any<policy::Mmap> lighter_tails(model, {}, {.sensor = {.loss = {.nu = 30}}});
  CHECK(hvkf::restore(hvkf::to_bytes(Any<policy::Mmap>(model)), lighter_tails).status() == Status::mismatched);
}

}  // namespace
}  // namespace test
