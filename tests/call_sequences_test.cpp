#include "support/helpers.hpp"
#include "support/joint_gaussian.hpp"

namespace test {
namespace {

/// Takes a filter and both smoothers through random calls, beside direct conditioning.
template <class Filter>
class CallSequence {
  static constexpr int kLag = 3;

 public:
  explicit CallSequence(std::uint64_t seed) : random_(seed) {
    exact_.append(Dense(n_, 0), Dense::Zero(n_, 1), identity(n_));
    sample();
  }

  void take_one() {
    const int call = static_cast<int>(11 * random_.uniform());
    CAPTURE(call);
    if (call < 3) predict();
    if (call >= 3 && call < 6) sample();
    if (call == 6) reset_some();
    if (call == 7) transform();
    if (call == 8) constrain();
    if (call == 9) n_ == 4 || (n_ > 2 && random_.chance(0.5)) ? remove() : add();
    if (call == 10) save_and_restore();
    const std::size_t last = exact_.steps() - 1;
    REQUIRE(miss(filter_.estimate(), last) < kTolerance);
    for (std::size_t lag = 0; lag <= kLag && lag <= last; ++lag)
      REQUIRE(miss(lagged_.smoothed(static_cast<int>(lag)).value(), last - lag) < kTolerance);
  }

  void check_whole_run() const {
    const auto smoothed = whole_.smooth();
    REQUIRE(smoothed.size() == exact_.steps());
    for (std::size_t k = 0; k < smoothed.size(); ++k) REQUIRE(miss(smoothed[k], k) < kTolerance);
  }

 private:
  static constexpr double kTolerance = 1e-5;

  /// Over the states that are known, which must be the same in both.
  double miss(const hvkf::Estimate<Dynamic>& found, std::size_t step) const {
    Gaussian wanted = exact_.at(step);
    if (found.x.size() != wanted.x.size()) return kInf;
    for (int i = 0; i < wanted.x.size(); ++i) {
      if (!std::isinf(found.P(i, i)) || wanted.P(i, i) < 1) continue;
      wanted.x(i) = found.x[i], wanted.P.row(i) = found.P.row(i), wanted.P.col(i) = found.P.col(i);
    }
    return estimate_gap(found, wanted);
  }

  template <class Call>
  void on_all(const Call& call) {
    REQUIRE((call(filter_).ok() && call(whole_).ok() && call(lagged_).ok()));
  }
  Dense near_identity(int size) { return identity(size) + 0.3 * random_.normal(size, size); }
  int any_state() { return static_cast<int>(n_ * random_.uniform()); }

  void predict() {
    const Process step{near_identity(n_), 0.5 * random_.normal(n_, 2), random_.normal(n_)};
    on_all([&](auto& each) { return each.predict(step); });
    exact_.append(step.A, step.drive, step.B);
    free_ = std::min(free_ + 2, n_);
  }

  void sample() {
    const Dense C = random_.normal(2, n_);
    const Dense D = near_identity(2);
    Dense y = C * exact_.at(exact_.steps() - 1).x + random_.normal(2);
    if (random_.chance(0.4)) y(random_.chance(0.5) ? 0 : 1) = kNaN;
    const bool own_noise = random_.chance(0.5);
    const hvkf::Sample<Dynamic> given =
        own_noise ? hvkf::Sample<Dynamic>{.R = D * D.transpose()} : hvkf::Sample<Dynamic>{};
    on_all([&](auto& each) { return each.sensor().set_model({.C = C, .D = own_noise ? identity(2) : D}); });
    const auto score = filter_.expect(given).score(y);
    const double nis = exact_.observe(C, D, y);
    if (filter_.started()) REQUIRE(std::abs(score.nis - nis) < kTolerance * (1 + nis));
    on_all([&](auto& each) { return each.update(y, given); });
  }

  void reset_some() {
    const int i = any_state();
    const bool forgets = random_.chance(0.4);
    const Dense x = random_.normal(n_);
    on_all([&](auto& each) { return each.reset_states({i}, {.x = x, .P = identity(n_, 4), .unknown = forgets}); });
    const Dense unit = identity(n_).col(i);
    exact_.append(identity(n_) - unit * unit.transpose(), unit * x(i),
                  unit * (forgets ? std::sqrt(JointGaussian::kVast) : 2));
  }

  void transform() {
    const Dense G = near_identity(n_);
    const Dense b = random_.normal(n_);
    on_all([&](auto& each) { return each.transform(G, b); });
    exact_.append(G, b, Dense(n_, 0));
  }

  void constrain() {
    if (free_ < 2) return;
    const Dense C = random_.normal(1, n_);
    const Dense value = C * exact_.at(exact_.steps() - 1).x + 0.3 * random_.normal(1);
    on_all([&](auto& each) { return hvkf::constrain(each, hvkf::equality<Dynamic>(C, value)); });
    exact_.observe(C, Dense(1, 0), value);
    --free_;
  }

  void add() {
    const bool unknown = random_.chance(0.5);
    on_all([&](auto& each) { return each.add_states({.x = 3, .P = unknown ? kInf : 4}); });
    const Dense unit = identity(n_ + 1).col(n_);
    exact_.append(Dense::Identity(n_ + 1, n_), 3 * unit, unit * (unknown ? std::sqrt(JointGaussian::kVast) : 2));
    ++n_, ++free_;
  }

  void remove() {
    const int i = any_state();
    on_all([&](auto& each) { return each.remove_states({i}); });
    Dense G = Dense::Zero(n_ - 1, n_);
    for (int k = 0; k + 1 < n_; ++k) G(k, k < i ? k : k + 1) = 1;
    exact_.append(G, Dense::Zero(n_ - 1, 1), Dense(n_ - 1, 0));
    --n_, --free_;
  }

  void save_and_restore() {
    const auto bytes = hvkf::to_bytes(filter_);
    filter_ = Filter(model_, at_origin(3), gaussian<Filter>());
    REQUIRE(hvkf::restore(bytes, filter_).status() == Status::ok);
  }

  Random random_;
  int n_ = 3;
  int free_ = 3;  // at most the covariance's rank
  JointGaussian exact_;
  Model model_{.B = Dense::Zero(3, 2), .C = Dense::Identity(2, 3), .D = identity(2)};
  Filter filter_{model_, at_origin(3), gaussian<Filter>()};
  hvkf::Smoother<Filter> whole_{model_, at_origin(3), gaussian<Filter>()};
  hvkf::FixedLagSmoother<Filter, kLag> lagged_{model_, at_origin(3), gaussian<Filter>()};
};

using EveryCore = std::tuple<Any<policy::Hvkf>, Any<policy::SwHvkf>, Any<policy::Auto>, AnySquareRoot<policy::Hvkf>>;

TEMPLATE_LIST_TEST_CASE("Any sequence of calls equals direct conditioning", "[sequences]", EveryCore) {
  for (std::uint64_t seed = 0; seed < 25; ++seed) {
    CallSequence<TestType> sequence(seed);
    for (int k = 0; k < 16; ++k) {
      CAPTURE(seed, k);
      sequence.take_one();
    }
    CAPTURE(seed);
    sequence.check_whole_run();
  }
}

}  // namespace
}  // namespace test
