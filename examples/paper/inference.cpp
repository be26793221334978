#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "paper/paper.hpp"

namespace paper {
namespace {

// y ~ N(x, λ) with x ~ N(0, 6) and λ ~ IG(1.5, 21), which is ν = 3 and τ² = 14.
constexpr double kMeasured = 12;
constexpr double kPriorVariance = 6;
constexpr double kScale = 14;
constexpr double kDof = 3;
constexpr double kGrid = 0.05;

struct Answer {
  double mean = 0;
  double variance = 0;
  double noise = 0;
};

Answer solve(support::Kind kind, int passes) {
  const auto filter =
      support::make_engine({.kind = kind,
                            .rho = kDof / (kDof + 1),
                            .solver = {.tolerance = 0, .max_iterations = passes, .start_from_zero = true}},
                           {{.x = 0, .P = kPriorVariance}});
  support::require(filter->add_sensor({support::Matrix{{1}}, support::Matrix{{std::sqrt(kScale)}}}));
  const auto step = filter->update(0, {support::Vector{{kMeasured}}});
  support::require(step);
  return {filter->estimate().x[0], filter->estimate().P(0, 0), kScale / step.weights()[0]};
}

/// The posterior of x, with λ integrated out, by quadrature.
Answer exact(support::Series& density) {
  double mass = 0;
  for (int i = -200; i <= 260; ++i) {
    const double x = i * kGrid;
    density.add(x, std::exp(-x * x / (2 * kPriorVariance)) *
                       std::pow(1 + std::pow(kMeasured - x, 2) / (kDof * kScale), -(kDof + 1) / 2));
    mass += kGrid * density.y.back();
  }
  Answer answer;
  for (std::size_t i = 0; i < density.x.size(); ++i) {
    density.y[i] /= mass;
    answer.mean += kGrid * density.y[i] * density.x[i];
    answer.variance += kGrid * density.y[i] * density.x[i] * density.x[i];
  }
  answer.variance -= answer.mean * answer.mean;
  return answer;
}

}  // namespace

Report cavi_against_mmap() {
  using support::Style;
  Report report{"One measurement, after five passes:\n\n| method | mean of x | variance of x |\n|---|--:|--:|\n"};
  const auto add_row = [&](const std::string& name, const Answer& answer) {
    report.text += fmt::format("| {} | {:.3f} | {:.3f} |\n", name, answer.mean, answer.variance);
    report.results[name + " mean"] = answer.mean;
    report.results[name + " variance"] = answer.variance;
  };
  support::Panel paths{"The noise variance λ against x, pass by pass", "x"};
  support::Panel densities{"The posterior density", "x", {{Style::dashes, "exact", support::kBlack}}};
  add_row("exact", exact(densities.series[0]));
  const auto add_normal = [&](const std::string& name, const Answer& answer) {
    support::Series density{Style::line, name, support::colour(densities.series.size() - 1)};
    for (const double x : densities.series[0].x) {
      density.add(x, std::exp(-std::pow(x - answer.mean, 2) / (2 * answer.variance)) /
                         std::sqrt(2 * std::numbers::pi * answer.variance));
    }
    densities.series.push_back(density);
    add_row(name, answer);
  };
  for (const auto& [name, kind] : {std::pair{"CAVI", support::Kind::vbkf}, {"MMAP", support::Kind::hvkf}}) {
    support::Series path{Style::line, name, support::colour(densities.series.size() - 1)};

    Answer answer;
    for (int passes = 1; passes <= 5; ++passes) {
      answer = solve(kind, passes);
      path.add(answer.mean, answer.noise);
    }
    add_normal(name, answer);
    paths.series.insert(paths.series.end(), {path, {Style::crosses, "", path.colour, path.x, path.y}});
  }
  // The Laplace approximation takes the curvature of the marginal posterior at MMAP's mode.
  Answer laplace = solve(support::Kind::hvkf, 5);
  const double square = std::pow(kMeasured - laplace.mean, 2);
  laplace.variance =
      1 / (1 / kPriorVariance + (kDof + 1) * (kDof * kScale - square) / std::pow(kDof * kScale + square, 2));
  add_normal("MMAP, Laplace", laplace);
  report.figures["cavi.svg"] = support::draw("CAVI against MMAP on one measurement", {paths, densities}, 2);
  return report;
}

Report speed_against_variance() {
  using support::Style;
  Report report{
      "First and second order, with the overdamped γ. The variance is over that of the errors:\n\n"
      "| ρ | time constant, first | second | variance, first | second |\n|---|--:|--:|--:|--:|\n"};
  const auto second = [](double rho) { return hvkf::HighOrder<2>::velocity(hvkf::overdamped_gamma(rho)); };
  for (const double rho : {0.9, 0.97, 0.99}) {
    report.text += fmt::format("| {} | {:.1f} | {:.1f} | {:.4f} | {:.4f} |\n", rho, hvkf::time_constant(rho),
                               hvkf::time_constant(second(rho), rho), hvkf::steady_variance(rho),
                               hvkf::steady_variance(second(rho), rho));
  }
  const std::vector<support::Series> orders{{Style::line, "first order", support::colour(0)},
                                            {Style::line, "second order", support::colour(1)}};
  std::vector<support::Panel> panels{{"Time constant, in steps", "ρ", orders, true},
                                     {"Steady variance, over that of the errors", "ρ", orders, true},
                                     {"Steady variance against speed", "time constant, in steps", orders, true}};
  for (int i = 800; i <= 990; ++i) {
    const double rho = i / 1000.0;
    for (std::size_t order = 0; order < 2; ++order) {
      const auto tracker = order == 0 ? hvkf::HighOrder<2>::velocity(0) : second(rho);
      panels[0].series[order].add(rho, hvkf::time_constant(tracker, rho));
      panels[1].series[order].add(rho, hvkf::steady_variance(tracker, rho));
      panels[2].series[order].add(hvkf::time_constant(tracker, rho), hvkf::steady_variance(tracker, rho));
    }
  }
  report.figures["orders.svg"] = support::draw("Speed against variance in the tracker", panels, 2);
  return report;
}

}  // namespace paper
