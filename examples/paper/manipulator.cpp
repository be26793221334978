#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "paper/paper.hpp"
#include "support/random.hpp"

namespace paper {
namespace {

using support::Matrix;
using support::Vector;

// The paper's arm. The state is the disturbance, the angular velocity and the angle.
constexpr double kStep = 0.01;
constexpr double kInertia = 0.1;
constexpr double kDamping = 1;
constexpr double kStiffness = 0.1;
constexpr double kAmplitude = 15;
constexpr double kFrequency = 0.4 * std::numbers::pi;

// What the paper leaves open.
constexpr int kLength = 1000;
constexpr double kAngleGain = 100;  // With kRateGain, critically damped at 10 rad/s.
constexpr double kRateGain = 20;
constexpr double kNominalDisturbanceSd = 1;

support::Scenario arm() {
  constexpr double kPush = kStep / kInertia;
  const Matrix A{{1, 0, 0}, {kPush, 1 - kDamping * kPush, -kStiffness * kPush}, {0, kStep, 1}};
  const Matrix B{
      {kNominalDisturbanceSd, 0}, {kNominalDisturbanceSd * kPush, 0.1 * kStep}, {0, 0.1 * kStep * kStep / 2}};
  return {.name = "manipulator",
          .system = {{.A = A, .B = B, .dt = kStep}, Matrix{{0, 1, 0}, {0, 0, 0.1}}, Matrix{{0.1, 0}, {0, 0.1 * kStep}}},
          .process_active = {0}};
}

/// The mean squared errors of the three states, and of tracking the wanted angle and its rate, under a computed-torque
/// controller.
Vector closed_loop(const support::Contender& contender, std::uint64_t seed) {
  const support::Scenario scenario = arm();
  const auto& [process, C, D] = scenario.system;
  const support::Stepper step = contender.start(scenario);
  support::Random random(seed);
  const auto angle = [](int k) { return kAmplitude * std::sin(kFrequency * k * kStep); };
  const auto rate = [](int k) { return kAmplitude * kFrequency * std::cos(kFrequency * k * kStep); };
  Vector x = Vector::Zero(3);
  Vector seen = x;
  Vector squares = Vector::Zero(5);
  for (int k = 1; k <= kLength; ++k) {
    const double wanted = -kFrequency * kFrequency * angle(k - 1) + kRateGain * (rate(k - 1) - seen[1]) +
                          kAngleGain * (angle(k - 1) - seen[2]);
    const double torque = kInertia * wanted + kDamping * seen[1] + kStiffness * seen[2] - seen[0];
    const Vector drive{{0, torque * kStep / kInertia, 0}};
    const double disturbance = k >= 400 && k <= 600 ? 50 + 10 * random.normal() : random.normal();
    const Vector w{{(disturbance - x[0]) / kNominalDisturbanceSd, random.normal()}};
    x = Vector(process.A * x) + drive + process.B * w;
    seen = step({.truth = x, .y = C * x + D * random.normal(2), .drive = drive}).x;
    squares += Vector{{seen[0] - x[0], seen[1] - x[1], seen[2] - x[2], x[2] - angle(k), x[1] - rate(k)}}.cwiseAbs2();
  }
  return squares / kLength;
}

}  // namespace

Report manipulator(int runs) {
  using support::Kind;
  const std::vector<std::pair<support::Contender, const char*>> rows{
      {support::contender("KF", {.kind = Kind::kalman}), "5.422, 0.1748, 0.0034, 0.0246, 0.891"},
      {support::on_whole_covariance("STKF", {.kind = Kind::mmap, .loss = {hvkf::StudentT<>{10}}}),
       "4.986, 0.0988, 0.0033, 0.0200, 0.831"},
      {support::on_whole_covariance("VBKF", {.kind = Kind::vbkf, .rho = 0.96}), "4.976, 0.0933, 0.0033, 0.0199, 0.830"},
      {support::contender("HVKF", {.kind = Kind::hvkf, .rho = 0.96}), "4.889, 0.0939, 0.0031, 0.0187, 0.830"},
      {support::contender("HOHVKF", {.kind = Kind::hohvkf, .rho = 0.96}), "4.884, 0.0933, 0.0031, 0.0187, 0.829"},
      {support::contender("Welsch", {.kind = Kind::mmap, .loss = {hvkf::Welsch<>{}}}), ""},
      {support::self_tuning(), ""}};
  std::vector<support::Panel> panels;
  for (const char* title :
       {"Disturbance", "Angular velocity", "Angle", "Tracking of the angle", "Tracking of the angular velocity"})
    panels.push_back({title, ""});
  Report report{
      fmt::format("Example 3, the manipulator in closed loop, over {} runs:\n\n| filter | d | rate | angle | tracking: "
                  "angle | rate | the paper's five |\n|---|--:|--:|--:|--:|--:|---|\n",
                  runs)};
  for (const auto& [contender, published] : rows) {
    support::Score errors;
    for (int run = 1; run <= runs; ++run)
      errors.squares.emplace_back(closed_loop(contender, static_cast<std::uint64_t>(run)));
    report.text += "| " + contender.name;
    int which = 0;
    for (support::Panel& panel : panels) {
      add_box(panel, contender.name, errors.by_run(which));
      report.text += fmt::format(" | {:.4f}", support::spread_of(errors.by_run(which++)).mean);
    }
    report.results[contender.name] = support::spread_of(errors.by_run(0)).mean;
    report.text += fmt::format(" | {} |\n", published);
  }
  report.figures["example3.svg"] =
      support::draw("Example 3: RMSE of each run in closed loop, quartiles and extremes", panels, 2);
  return report;
}

}  // namespace paper
