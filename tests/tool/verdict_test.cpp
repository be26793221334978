#include <fmt/format.h>

#include "tool/helpers.hpp"

namespace test {
namespace {

bool alarms(const Call& call) { return !has(call.err, "The model fits"); }

TEST_CASE("A filter that loses an event says so", "[verdict]") {
  const auto [log, column] = GENERATE(table<const char*, const char*>({{"storm_peak", "level"},
                                                                       {"cruise_then_descent", "altitude"},
                                                                       {"battery_knee", "voltage"},
                                                                       {"thrust_curve", "thrust"}}));
  const char* filter = GENERATE("kalman", "mmap", "hvkf");
  const Folder folder;
  folder.write("stiff.toml",
               fmt::format("[process]\nmodel = \"constant-velocity\"\naxes = 1\ndensity = 1e-16\n[[sensor]]\n"
                           "model = \"position\"\ncolumns = [\"{}\"]\nsd = 0.01\n",
                           column));
  const Call call =
      folder.run(fmt::format("'" HVKF_SOURCE_DIR "/tests/logs/{}.csv' --model stiff.toml --filter {}", log, filter));
  CAPTURE(log, filter, call.err);
  CHECK(has(call.err, "does not fit in full"));
}

TEST_CASE("On real recordings the verdict is right both ways", "[verdict][data]") {
  if (!has_data()) return;
  const std::string data = std::getenv("HVKF_DATA_DIR");
  std::ifstream list(data + "/recordings.csv");
  int good = 0;
  int false_alarms = 0;
  int bad = 0;
  for (std::string line; std::getline(list, line);) {
    const std::string path = data + "/" + line.substr(0, line.find(',')) + ".csv";
    const std::string header = contents(path).substr(0, 12);
    if (header.empty() || has(header, "anchor")) continue;
    const char* columns = header.starts_with("t,e,n")   ? "e,n --truth truth_e,truth_n"
                          : header.starts_with("t,x,y") ? "x,y --truth truth_x,truth_y"
                                                        : "x --truth truth_x";
    std::size_t cell = 0;
    for (int i = 0; i < 6; ++i) cell = line.find(',', cell) + 1;
    const double readings_error = std::stod(line.substr(cell));
    for (const std::string options : {"", "--smooth", "--filter mmap"}) {
      const Call call = Folder().run(fmt::format("'{}' --columns {} {}", path, columns, options));
      CAPTURE(path, options, call.err);
      if (call.rmse() > 1.5 * readings_error) {
        ++bad;
        CHECK(alarms(call));
      } else if (options != "--filter mmap") {
        ++good;
        false_alarms += alarms(call) ? 1 : 0;
      }
    }
  }
  CHECK(bad > 3);
  CHECK(10 * false_alarms <= good);
}

}  // namespace
}  // namespace test
