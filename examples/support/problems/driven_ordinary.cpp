#include "support/problems/driven_models.hpp"
#include "support/random.hpp"

namespace support {
namespace {

constexpr int kDrivenRows = 1500;

/// An error with a slow part, and perhaps with outliers.
class MixedError {
 public:
  MixedError(Random& random, double sd)
      : random_(&random),
        sd_(sd * random.between(0.7, 1.5)),
        slow_share_(random.chance(0.6) ? 1 - random.between(0.02, 0.8) : 0),
        keep_(std::exp(-1 / random.between(10, 300))),
        wild_rate_(random.chance(0.3) ? random.between(0.002, 0.05) : 0),
        slow_(random.normal()) {}

  double next() {
    slow_ = keep_ * slow_ + std::sqrt(1 - keep_ * keep_) * random_->normal();
    const double white = std::sqrt(1 - slow_share_) * random_->normal();
    return sd_ * (std::sqrt(slow_share_) * slow_ + white + (random_->chance(wild_rate_) ? 30 * random_->normal() : 0));
  }

 private:
  Random* random_;
  double sd_, slow_share_, keep_, wild_rate_, slow_;
};

/// `response` is the time in which the input's noise stands out from the sensors'.
struct Sizes {
  double dt, sd, response;
  double white() const { return sd * std::sqrt(dt) / (response * response); }
};

/// Wheels with a scale error, and ranges to four beacons in turn.
void simulate_rover(DrivenProblem& problem, Random& random, const Sizes& sizes) {
  const double span = 60 * sizes.sd;
  const double speed = span / (300 * sizes.dt);
  const double slip = sizes.white() * sizes.response;
  const double turning = sizes.white() / speed * random.between(0.1, 1);
  const double scale = 1 + 0.02 * random.normal();
  problem.move = driven::unicycle(slip, slip / 4, turning), problem.see = driven::range(2);
  problem.variances.head<3>() << sizes.sd * sizes.sd, sizes.sd * sizes.sd, 0.01;
  problem.scored = 2;
  std::vector<MixedError> errors;
  while (errors.size() < 4) errors.emplace_back(random, sizes.sd);
  driven::State x = driven::State::Zero();
  double turn = 0;
  for (int k = 0; k < kDrivenRows; ++k) {
    turn = 0.98 * turn + (0.04 + 0.2 * random.normal()) * speed / span;
    driven::Row row{sizes.dt, {speed, turn}, k % 4};
    const driven::Step step = problem.move(row, x);
    x = step.A * x + step.drive;
    row.input = {speed * scale + slip / std::sqrt(sizes.dt) * random.normal(),
                 turn + turning / std::sqrt(sizes.dt) * random.normal()};
    row.place = {k % 2 == 0 ? span : -span, k % 4 < 2 ? span : -span};
    row.y[0] = problem.see(row, x).value[0] + errors[static_cast<std::size_t>(row.sensor)].next();
    row.truth = {x[0], x[1]};
    problem.rows->push_back(row);
  }
}

/// One axis. The input is an accelerometer with a bias, or else only a command, beside manoeuvres that it does not
/// hold.
void simulate_axis(DrivenProblem& problem, Random& random, const Sizes& sizes, bool commanded) {
  const auto [dt, sd, response] = sizes;
  const double acceleration = sizes.white() / std::sqrt(response);
  const double walk = sizes.white() / (30 * response);
  const double violence = acceleration * random.between(3, 30);
  problem.states = commanded ? 2 : 3;
  problem.move = driven::climbing(sizes.white(), commanded ? 0 : walk), problem.see = driven::direct;
  problem.variances.head<3>() << 10 * sd * sd, std::pow(sd / response, 2), acceleration * acceleration;
  problem.first_scored = random.chance(0.5) ? 1 : 0;
  std::vector<MixedError> errors{{random, sd}};
  if (random.chance(0.4)) errors.emplace_back(random, sd);
  std::array<double, 2> x{};
  double unmeasured = commanded ? 0 : acceleration * random.normal();
  for (int k = 0; k < kDrivenRows; ++k) {
    if (!commanded) unmeasured += walk * std::sqrt(dt) * random.normal();
    if (commanded && random.chance(unmeasured != 0 ? 0.02 : 0.004))
      unmeasured = unmeasured != 0 ? 0 : violence * random.normal();
    const double input = 10 * acceleration * std::sin(0.03 * k);
    const double real = input + unmeasured + sizes.white() / std::sqrt(dt) * random.normal();
    x = {x[0] + dt * (x[1] + real * dt / 2), x[1] + real * dt};
    for (std::size_t s = 0; s < errors.size(); ++s)
      problem.rows->push_back({s == 0 ? dt : 0, {input}, static_cast<int>(s), {x[0] + errors[s].next(), kUnknown}});
    problem.rows->back().truth = {x[static_cast<std::size_t>(problem.first_scored)]};
  }
}

}  // namespace

DrivenProblem ordinary_driven_problem(std::uint64_t seed) {
  Random random(seed);
  Sizes sizes{random.between(0.01, 0.3), random.between(0.01, 3), 0};
  sizes.response = sizes.dt * random.between(3, 60);
  DrivenProblem problem{.name = "driven " + std::to_string(seed)};
  problem.process_scale = random.between(1 / 30.0, 30);
  problem.sd[0] = sizes.sd * std::sqrt(random.between(0.2, 5));
  seed % 4 == 2 ? simulate_rover(problem, random, sizes) : simulate_axis(problem, random, sizes, seed % 4 == 1);
  return problem;
}

}  // namespace support
