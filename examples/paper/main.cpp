#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <filesystem>
#include <fstream>

#include "paper/paper.hpp"

namespace {

int reproduce(int argc, char** argv) {
  int runs = 0;
  const auto or_else = [&](int usual) { return runs > 0 ? runs : usual; };
  const std::vector<std::pair<std::string, std::function<paper::Report()>>> parts{
      {"example1", [&] { return paper::measurement_noise(or_else(200)); }},
      {"penalties", [&] { return paper::penalties(or_else(20)); }},
      {"example2", [&] { return paper::torsion_load(or_else(100)); }},
      {"example3", [&] { return paper::manipulator(or_else(100)); }},
      {"cavi", paper::cavi_against_mmap},
      {"orders", paper::speed_against_variance}};
  std::vector<std::string> names;
  std::transform(parts.begin(), parts.end(), std::back_inserter(names), [](const auto& part) { return part.first; });
  std::string only;
  std::string folder = ".";
  CLI::App app("Prints the paper's tables beside this library's, and draws its figures.", "hvkf-paper");
  app.add_option("part", only, "One part alone")->check(CLI::IsMember(names));
  app.add_option("--runs", runs, "Monte Carlo runs, seeded 1, 2 and so on")->check(CLI::Range(1, 10000));
  app.add_option("--out", folder, "The folder for the figures");
  CLI11_PARSE(app, argc, argv);

  std::filesystem::create_directories(folder);
  for (const auto& [name, make] : parts) {
    if (!only.empty() && only != name) continue;
    const paper::Report report = make();
    fmt::print("{}\n", report.text);
    for (const auto& [file, svg] : report.figures) {
      const std::string path = (std::filesystem::path(folder) / file).string();
      if (!(std::ofstream(path) << svg << std::flush)) throw std::runtime_error("cannot write " + path);
      fmt::print("The figure is in {}.\n\n", path);
    }
  }
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return reproduce(argc, argv);
  } catch (const std::exception& fault) {
    std::fprintf(stderr, "hvkf-paper: %s\n", fault.what());
    return 2;
  }
}
