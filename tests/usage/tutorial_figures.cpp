// Runs the tutorial's own code, and draws its pictures into the current folder.
#include <cstdio>
#include <fstream>
#include <hvkf/hvkf.hpp>
#include <random>

#include "support/chart.hpp"
#include "tutorial_declarations.inc"

namespace {

using support::colour;
using support::Panel;
using support::Series;
using support::Style;

template <class Value>
Series series_of(const std::vector<Reading>& flight, Series series, const Value& value) {
  for (std::size_t k = 0; k < flight.size(); k += 10) series.add(flight[k].t, value(k));
  return series;
}

template <class Estimates>
Panel errors(const char* title, const std::vector<Reading>& flight, const Estimates& estimates, double reach) {
  Series band{Style::band, "two standard deviations", colour(0)};
  for (std::size_t k = 0; k < flight.size(); k += 10)
    band.add(flight[k].t, -2 * std::sqrt(estimates[k].P(0, 0)), 2 * std::sqrt(estimates[k].P(0, 0)));
  const auto error = [&](std::size_t k) { return estimates[k].x[0] - flight[k].true_height; };
  return {.title = title,
          .x_label = "seconds",
          .series = {band, series_of(flight, {Style::line, "error", colour(0)}, error)},
          .y_range = support::Range{-reach, reach}};
}

template <class Truth>
Panel noise(const char* title, const std::vector<Reading>& flight, const std::vector<double>& sd, const Truth& truth) {
  return {title,
          "seconds",
          {series_of(flight, {Style::dashes, "truth", support::kBlack}, [&](auto k) { return truth(flight[k].t); }),
           series_of(flight, {Style::line, "learned", colour(0)}, [&](auto k) { return sd[k]; })}};
}

}  // namespace

int main() {
#include "tutorial_statements.inc"
  const Panel heights{
      "Height, in metres",
      "seconds",
      {series_of(flight, {Style::dots, "barometer", support::kGrey}, [&](auto k) { return flight[k].barometer; }),
       series_of(flight, {Style::line, "estimate", colour(0)}, [&](auto k) { return from_barometer[k].x[0]; })}};
  std::ofstream("tutorial-first.svg") << support::draw(
      "The barometer alone", {heights, errors("Error, in metres", flight, from_barometer, 1)}, 2);
  std::ofstream("tutorial-noise.svg") << support::draw(
      "Each sensor's standard deviation, in metres",
      {noise("Barometer", flight, barometer_sd, [](double t) { return t > 40 && t < 80 ? 1.5 : 0.3; }),
       noise("Laser", flight, laser_sd, [](double /*t*/) { return 0.03; })},
      2);
  std::ofstream("tutorial-smoothed.svg") << support::draw(
      "The error with all three sensors, in metres",
      {errors("Filter", flight, from_all, 0.3), errors("Smoother", flight, smoothed, 0.3)}, 2);
}
