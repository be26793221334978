#include "paper/paper.hpp"

#include <cmath>

#include "support/catch.hpp"

namespace test {
namespace {

using Published = std::map<std::string, double>;

TEST_CASE("Example 1 has the gains of the reference implementation", "[examples]") {
  const auto report = paper::measurement_noise(60);
  for (const auto& [name, gain] :
       Published{{"VBKF", 46}, {"HVKF", 46}, {"HOHVKF", 49}, {"SWHVKF", 48}, {"ideal", 55}}) {
    CAPTURE(name, report.results.at(name));
    CHECK(std::abs(report.results.at(name) - gain) < 3);
  }
}

TEST_CASE("Example 2 has the paper's errors", "[examples]") {
  const auto report = paper::torsion_load(30);
  for (const auto& [name, rmse] :
       Published{{"KF", 0.939}, {"HVKF", 0.702}, {"HOHVKF", 0.701}, {"SWHVKF", 0.701}, {"ideal", 0.700}}) {
    CAPTURE(name, report.results.at(name));
    CHECK(std::abs(report.results.at(name) / rmse - 1) < 0.01);
  }
  CHECK(report.results.at("STKF") < report.results.at("KF"));
  CHECK(report.results.at("VBKF") < report.results.at("KF"));
}

TEST_CASE("In example 3, learning the disturbance's scale beats a fixed one", "[examples]") {
  const auto report = paper::manipulator(5);
  for (const char* name : {"HVKF", "HOHVKF", "auto"}) CHECK(report.results.at(name) < report.results.at("KF"));
}

TEST_CASE("CAVI is overconfident, and the Laplace approximation at MMAP's mode is not", "[examples]") {
  const auto results = paper::cavi_against_mmap().results;
  CHECK(results.at("CAVI variance") < results.at("exact variance"));
  CHECK(std::abs(results.at("MMAP, Laplace variance") / results.at("exact variance") - 1) < 0.05);
  CHECK(std::abs(results.at("MMAP mean") - results.at("exact mean")) < 0.3);
}

}  // namespace
}  // namespace test
