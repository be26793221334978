#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tool/helpers.hpp"

// Times and track files as people have them.
namespace test {
namespace {

std::string log_named(const std::string& name) { return "'" HVKF_SOURCE_DIR "/tests/logs/'" + name; }

Call run_text(const std::string& text, const std::string& options = "") {
  const Folder folder;
  folder.write("log", text);
  return folder.run("log " + options);
}

TEST_CASE("Dates are read with short years, dotted clocks, or a column for each part", "[formats]") {
  const auto [arguments, first, hours] = GENERATE(table<const char*, double, double>({
      {"two_digit_year.csv --columns temp", 1703937600, 72},
      {"two_digit_year_dots.csv --columns humidity --date-order dmy", 1708927200, 138},
      {"split_date.csv --columns wind", 1704065400, 1},
      {"split_date_hours.csv --columns pm10", 1651190400, 96},
      {"dotted_clock.csv --columns CO", 1621015200, 60},
  }));
  const Call call = Folder().run(log_named(arguments));
  INFO(arguments << '\n' << call.err);
  REQUIRE(call.code == 0);
  const auto t = call.columns().at("t");
  CHECK(t.front() == first);
  CHECK(t.back() - t.front() == 3600 * hours);
}

TEST_CASE("Other ways to write those times", "[formats]") {
  const auto [text, first, last] = GENERATE(table<const char*, double, double>({
      {"time,x\n14-Mar-24 10:00,1\n14-Mar-24 11:00,2\n", 1710410400, 1710414000},
      {"#YY MM DD hh mm x\n2024 03 14 10 00 1\n2024 03 14 10 10 2\n", 1710410400, 1710411000},
      {"time,x\n14.03.2024 10.00.00,1\n14.03.2024 10.00.30,2\n", 1710410400, 1710410430},
      {"time,x\n2024074T10:00,1\n2024074T24:00,2\n", 1710410400, 1710460800},
      {"time,x\n23.59.58,1\n23.59.59,1\n00.00.01,2\n", 86398, 86401},
  }));
  const Call call = run_text(text, "--columns x");
  INFO(text << call.err);
  REQUIRE(call.code == 0);
  CHECK(call.columns().at("t").front() == first);
  CHECK(call.columns().at("t").back() == last);
  CHECK(has(run_text("time,x\n2024-03-14 24:30:00,1\n", "--columns x").err, "is not a time"));
}

TEST_CASE("PX4's timestamp counts microseconds since the boot", "[formats]") {
  const Call call = Folder().run(log_named("px4_local_position.csv --columns x,y"));
  CHECK(has(call.err, "101 rows over 10 s"));
  CHECK(has(call.err, "microseconds since the boot"));
}

TEST_CASE("Every kind of track file ends where the walk did", "[formats]") {
  const auto [arguments, seconds, north, degree] = GENERATE(table<const char*, double, bool, double>({
      {"one_checksum.nmea", 59, true, 1},
      {"first_checksum.nmea", 49, false, 1},
      {"cold_start_zda.nmea", 59, true, 1},
      {"first_point_untimed.gpx", 116, true, 1},
      {"windows_1252.gpx", 118, true, 1},
      {"run.tcx", 118, true, 1},
      {"walk.kml", 118, true, 1},
      {"glider.igc", 118, true, 1},
      {"walk.geojson", 118, true, 1},
      {"points.geojson", 245, false, 1},
      {"pair_in_one_cell.csv --columns location", 118, true, 1},
      {"ardupilot_gps.csv --columns Lat,Lng", 118, true, 1e7},
      {"px4_gps.csv --columns lat,lon", 9.8, false, 1e7},
  }));
  const Call call = Folder().run(log_named(arguments));
  INFO(arguments << '\n' << call.err);
  REQUIRE(call.code == 0);
  const auto out = call.columns();
  CHECK(std::abs(out.at("t").back() - out.at("t").front() - seconds) < 1e-6);
  CHECK(std::abs(out.at("x0").back() / degree - (north ? 47.00118 : -32.99902)) < 4e-5);
  CHECK(std::abs(out.at("x1").back() / degree - (north ? 8.00177 : -69.99853)) < 4e-5);
}

TEST_CASE("A receiver's stale positions are no fixes, and its leap second is one", "[formats]") {
  CHECK(has(Folder().run(log_named("rmc_mode_n.nmea")).err, "40 ok, 20 missing"));
  const Call leap = Folder().run(log_named("leap_second.nmea"));
  CHECK(has(leap.err, "60 ok"));
  CHECK(std::ranges::is_sorted(leap.columns().at("t")));
}

TEST_CASE("A GPX that is written has degrees and UTC", "[formats]") {
  const auto [arguments, part] = GENERATE(table<const char*, const char*>({
      {"rtklib_gpst.pos", "</ele><time>2024-06-15T09:00:00Z"},
      {"rtklib_jst.pos", "</ele><time>2024-06-15T09:00:00Z"},
      {"ardupilot_gps.csv --columns Lat,Lng", "<trkpt lat=\"47.0011"},
  }));
  const Folder folder;
  CHECK(folder.run(log_named(arguments) + " --out t.gpx").code == 0);
  CHECK(has(folder.read("t.gpx"), part));
}

TEST_CASE("An earth-centred covariance is turned to north and east", "[formats]") {
  const auto out = Folder().run(log_named("rtklib_ecef.pos")).columns();
  CHECK(std::abs(out.at("sd0").front() * 110600 - 0.5) < 0.1);
  CHECK(std::abs(out.at("sd1").front() * 110900 - 2.0) < 0.4);
}

TEST_CASE("JSON records are read by their paths, from lines or from a list", "[formats]") {
  const auto nested = Folder().run(log_named("nested.jsonl --columns position.x,position.y")).columns();
  CHECK(std::abs(nested.at("x0").back() - 59) + std::abs(nested.at("x1").back() + 29.5) < 0.6);
  const std::string first = R"({"t": 1, "note": "a \"}\", b", "at": [5, 0]})";
  const std::string second = R"({"at": [NaN, 1], "t": 2})";
  const std::string third = R"({"at": [5, 2], "t": 3})";
  const std::string lines = fmt::format("{}\r\n# a pause, [2 s]\r\n{}\r\n{}", first, second, third);
  const Call by_lines = run_text(lines, "--columns at.0");
  CHECK(has(by_lines.err, "2 ok, 1 missing"));
  CHECK(run_text(lines, "--columns at.0 --join").out.starts_with("t,note,at.0,at.1,"));
  std::string wide = "\xFF\xFE";
  for (const char c : lines) wide += {c, '\0'};
  CHECK(run_text(wide, "--columns at.0").out == by_lines.out);
  CHECK(run_text(fmt::format("{{\"data\": [\n{},\n{},\n{}]}}\n", first, second, third), "--columns at.0").out ==
        by_lines.out);
  CHECK(
      has(run_text(lines + "\n{\"t\": 4, \"at\": [\n" + third, "--columns at.0").err, "log:5: the JSON is cut short"));
  CHECK(has(run_text(lines + "\n{\"t\": 4, \"at\": [\"x\"]}", "--columns at.0").err, "log:5: column"));
}

TEST_CASE("Markers do not take the place of a track, and a line needs no times", "[formats]") {
  const std::string marker = "<Placemark><Point><coordinates>1,2</coordinates></Point></Placemark>";
  const std::string line =
      "<Placemark><LineString><coordinates>\n8,47,0 8.0001,47,0\n8.0002, 47</coordinates>"
      "</LineString></Placemark>";
  CHECK(has(run_text("<kml>" + marker + line + "</kml>").err, "3 rows through"));
  CHECK(has(run_text(R"({"type": "LineString", "coordinates": [[8, 47], [8.0001, 47]]})").err, "2 rows through"));
}

TEST_CASE("JSON is held to the limits on nesting and size", "[formats]") {
  CHECK(has(run_text("{\"x\":" + std::string(100, '['), "--columns x").err, "nested beyond the limit"));
  CHECK(has(run_text("{\"x\":\"" + std::string(1100000, 'a'), "--columns x").err, "longer than the limit"));
}

TEST_CASE("A text that looks like a formula stays text", "[formats]") {
  const Call call = Folder().run(log_named("formula_id.csv --columns x --by id"));
  CHECK(has(call.out, ",=\"=2+3\"\n"));
  CHECK(!has(call.out, ",=2+3"));
}

TEST_CASE("A good result is not called a misfit, and its plot fits the samples", "[formats]") {
  CHECK(has(Folder().run(log_named("good_result.csv --columns temp")).err, "The model fits"));
  const Folder folder;
  CHECK(folder.run(log_named("wide_first_band.csv --columns temp --plot p.svg")).code == 0);
  CHECK(!has(folder.read("p.svg"), ">-200<"));
  CHECK(has(folder.read("p.svg"), ">20"));
}

}  // namespace
}  // namespace test
