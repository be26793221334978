#include <fmt/format.h>

#include <cmath>

#include "tool/helpers.hpp"

// The logs in tests/logs, each of which once gave a wrong result.
namespace test {
namespace {

Call run_log(const std::string& arguments) { return Folder().run("'" HVKF_SOURCE_DIR "/tests/logs/'" + arguments); }

TEST_CASE("Each awkward log is read rightly", "[faults]") {
  struct Case {
    const char* arguments;
    std::size_t rows;
    double span;  // of the times
    double last;  // x0
    double within;
    const char* said;
  };
  const Case wanted = GENERATE(values<Case>({
      {"coarse_times.csv --columns x", 300, 29.9, 3.46, 0.1, "\"Milliseconds\""},
      {"hhmmss.csv --columns x", 150, 149, 298, 1, "digits hhmmss"},
      {"date_and_time.csv --columns level", 51, 201600, 7.3, 0.2, "with the date of \"date\""},
      {"t_is_temperature.csv --columns h", 100, 1.98, 7.9, 0.5, "\"millis\""},
      {"rosbag_pandas.csv --columns .pose.pose.position.x", 10, 0.3, 0.088, 0.005, "10 ok"},
      {"scope_units_row.csv --columns 1", 30, 29e-6, -0.44, 0.06, "no advice"},
      {"short_log.csv --columns x", 35, 34, 20, 0.2, "no advice"},
      {"times_all_equal.csv --columns x --dt 1", 100, 99, 3.115, 1, "100 ok"},
      {"tracks_interleaved.csv --columns rssi --by id", 100, 49, -70.5, 1, "of 2 tracks"},
      {"reboot.csv --columns h", 140, 1.58, 30, 1, "began a new track"},
      {"newest_first.csv --columns x", 40, 39, 38.8, 0.5, "40 ok"},
      {"first_row_empty.csv --columns lat,lon", 20, 19, 10.00019, 1e-5, "2 missing"},
      {"deeplabcut.csv --columns nose_x,nose_y", 50, 49, 198, 2, "50 ok"},
      {"home_assistant.csv --columns state", 20, 5700, 20.9, 0.2, "1 missing"},
      {"units_in_cells.txt --header time,a,b --columns a,b --date-order dmy", 10, 18, 21.15, 0.1, "10 ok"},
      {"units_in_cells.txt --header date,time,a,b --columns b --date-order dmy", 10, 18, 22.1, 0.1, "\"N C\""},
      {"serial_monitor.txt --columns Distance", 20, 9.5, 30, 1, "20 ok"},
      {"torn_line.csv --columns a,b --skip-bad", 19, 1.9, 5, 0.2, "skipped 1 bad row"},
      {"track.gpx", 10, 9, 10.00009, 1e-7, "in metres"},
      {"track.nmea", 10, 9, 10 + 0.109 / 60, 1e-6, "speed and course are used"},
      {"rtklib.pos", 20, 19, 10.00019, 1e-5, "20 ok"},
      {"long_gap.csv --columns x", 100, 3699, 200, 0.6, "The model fits"},
      {"quantised.csv --columns temp", 400, 798, 22.6, 0.3, "with sd 0.144"},
  }));
  const Call call = run_log(wanted.arguments);
  CAPTURE(wanted.arguments, call.err);
  REQUIRE(call.code == 0);
  const auto out = call.columns();
  CHECK(out.at("t").size() == wanted.rows);
  CHECK(std::abs(out.at("t").back() - out.at("t").front() - wanted.span) < 1e-6);
  CHECK(std::abs(out.at("x0").back() - wanted.last) < wanted.within);
  CHECK(has(call.err, wanted.said));
}

TEST_CASE("What would be nonsense is refused, with the option that settles it", "[faults]") {
  const auto [arguments, said] = GENERATE(table<std::string, std::string>({
      {"times_all_equal.csv --columns x", "--dt"},
      {"tracks_interleaved.csv --columns rssi", "--by id"},
      {"torn_line.csv --columns a,b", "torn or cut short; --skip-bad"},
      {"deeplabcut.csv --columns x,y", "\"nose_x\""},
      {"short_log.csv --columns x --out a.gpx", "latitude and longitude"},
  }));
  const Call call = run_log(arguments);
  CAPTURE(arguments, call.err);
  CHECK(call.code == 2);
  CHECK(has(call.err, said));
}

TEST_CASE("A run that loses most of its rows fails", "[faults]") {
  const Folder folder;
  folder.write("log.csv", "t,x\n0,0\n9,1\n5,2\n4,3\n6,4\n3,5\n7,6\n2,7\n10,8\n");
  const Call call = folder.run("log.csv --columns x --time t");
  CHECK((call.code == 2 && has(call.err, "of 9 rows could not be used")));
  CHECK(has(folder.run("log.csv --columns x").err, "named like a time, but falls"));
}

TEST_CASE("A row with no estimate has empty cells", "[faults]") {
  CHECK(has(run_log("first_row_empty.csv --columns lat,lon").out, "\n0,,,,,,,,,1"));
  const Folder folder;
  folder.write("log.csv", "t,x\n1,0\n2,1\n4,3\n3,2\n5,4\n6,5\n");
  CHECK(has(folder.run("log.csv --columns x").out, "\n3,,,,,"));
}

TEST_CASE("A heading about north stays there", "[faults]") {
  const Call plain = run_log("heading_north.csv --columns heading");
  CHECK((has(plain.err, "--angle heading") && !has(plain.err, "The model fits")));
  const auto joined = run_log("heading_north.csv --columns heading --angle heading --join").columns();
  CHECK(joined.size() == 5);
  for (const double heading : joined.at("heading_estimate"))
    REQUIRE((heading >= 0 && heading < 360 && std::abs(std::remainder(heading, 360)) < 6));
}

TEST_CASE("The steps of a sensor are no outliers", "[faults]") {
  const auto out = run_log("quantised.csv --columns temp --diagnostics").columns();
  for (const double outlier : out.at("outlier0")) REQUIRE(outlier < 0.5);
}

TEST_CASE("The verdict is of the result that was written, and names the samples that it left", "[faults]") {
  const Folder folder;
  const std::string model =
      "[process]\nmodel = \"constant-velocity\"\naxes = 1\ndensity = 1e-9\n[[sensor]]\n"
      "model = \"position\"\ncolumns = [\"x\"]\nsd = 0.3\n";
  folder.write("stiff.toml", model);
  const std::string log = "'" HVKF_SOURCE_DIR "/tests/logs/pull_away.csv' ";
  const Call stiff = folder.run(log + "--model stiff.toml --filter mmap");
  CHECK((has(stiff.err, "does not fit") && has(stiff.err, "samples from ") && has(stiff.err, " to 298")));
  const Call offline = folder.run(log + "--columns x --offline");
  CHECK(has(offline.err, "the smoothed result keeps to the samples"));
  const std::string advice = offline.err.substr(offline.err.find("sd of x") + 7);
  CHECK((has(advice.substr(0, 50), "no figure") || std::abs(std::stod(advice) / 0.3 - 1) < 0.3));
}

TEST_CASE("Tracks that follow one another are told apart, or pointed out", "[faults]") {
  std::string log = "t,name,x\n";
  for (int k = 0; k < 40; ++k)
    log += fmt::format("{},{},{}\n", k, k < 20 ? "\"a,1\"" : "b", (k < 20 ? 0 : 500) + k % 2);
  const Folder folder;
  folder.write("log.csv", log);
  CHECK(has(folder.run("log.csv --columns x").err, "--by name"));
  const Call call = folder.run("log.csv --columns x --by name --smooth");
  CHECK((has(call.out, "status,name\n") && has(call.out, ",ok,\"a,1\"\n")));
  CHECK(std::abs(call.columns().at("x0")[20] - 500.5) < 1);
  const Call crowd = folder.shell("seq 20000 | sed 's/.*/&,&,1/; 1i t,id,x' | \"$tool\" - --columns x --by id");
  CHECK((crowd.code == 2 && has(crowd.err, "limit of 10000 tracks")));
}

TEST_CASE("An output file is never harmed, however the writing fails", "[faults]") {
  const Folder folder;
  const std::string call = "\"$tool\" '" HVKF_SOURCE_DIR "/tests/logs/edge.csv' --columns v";
  CHECK(folder.shell("ln -s real link && " + call + " --out link && test -L link && test -s real").code == 0);
  folder.write("out", "kept");
  CHECK(folder.shell("(ulimit -f 1; " + call + " --out out)").code == 2);
  if (std::filesystem::exists("/dev/full")) {
    CHECK(folder.shell(call + " --out out 2>/dev/full").code == 2);
    CHECK(folder.shell("\"$tool\" --version >/dev/full").code == 2);
  }
  CHECK(folder.read("out") == "kept");
  CHECK(folder.files() == 5);
}

TEST_CASE("A deep key is refused, and a name that XML forbids is replaced", "[faults]") {
  const Folder folder;
  std::string key = "[\"#\"";
  for (int k = 0; k < 100000; ++k) key += ".\",\"";
  folder.write("m.toml", key + "]\n");
  folder.write("log.csv", "t,a\xEF\xBF\xBF\n0,1\n1,2\n");
  CHECK(has(folder.run("log.csv --model m.toml").err, "a key has more than 8 parts"));
  REQUIRE(folder.run("log.csv --columns 'a\xEF\xBF\xBF' --plot p.svg").code == 0);
  CHECK(has(folder.read("p.svg"), "a\xEF\xBF\xBD"));
}

}  // namespace
}  // namespace test
