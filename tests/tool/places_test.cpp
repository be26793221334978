#include <fmt/format.h>

#include <Eigen/Geometry>
#include <numbers>

#include "support/random.hpp"
#include "tool/geo/plane.hpp"
#include "tool/helpers.hpp"

namespace test {
namespace {

constexpr double kRadiansPerDegree = std::numbers::pi / 180;

/// Places are compared on a sphere, which is true to 1% for short distances.
Eigen::Vector3d on_sphere(double latitude, double longitude) {
  const Eigen::AngleAxisd east(longitude * kRadiansPerDegree, Eigen::Vector3d::UnitZ());
  return east *
         (Eigen::AngleAxisd(-latitude * kRadiansPerDegree, Eigen::Vector3d::UnitY()) * Eigen::Vector3d(6.37e6, 0, 0));
}

std::string degrees_of(const Eigen::Vector3d& at) {
  return fmt::format("{:.9f},{:.9f}", std::atan2(at.z(), at.head<2>().norm()) / kRadiansPerDegree,
                     std::atan2(at.y(), at.x()) / kRadiansPerDegree);
}

std::string sentence(const std::string& body) {
  unsigned sum = 0;
  for (const char c : body) sum ^= static_cast<unsigned char>(c);
  return fmt::format("${}*{:02X}\r\n", body, sum);
}

TEST_CASE("A plane gives the published length of a geodesic, and the place back", "[places]") {
  const tool::Plane plane{{{-41.32, 174.81}}};  // Wellington to Salamanca, from Karney's manual.
  const tool::Spot spot = plane.spot_of({40.96, -5.50});
  CHECK(std::abs(std::hypot(spot.at.north, spot.at.east) - 19959679.267) < 1e-3);
  CHECK(std::abs(plane.spot_at(spot.at).place.latitude - 40.96) < 1e-9);
}

TEST_CASE("A flight is followed across the date line, over a pole, and for thousands of kilometres", "[places]") {
  const auto [latitude, longitude, north, step] =
      GENERATE(table<double, double, double, double>({{10, 179.7, 0, 1}, {89.7, 30, 1, 1}, {40, -70, 0.7, 100}}));
  const Eigen::Vector3d start = on_sphere(latitude, longitude);
  const Eigen::Vector3d axis =
      start.cross(on_sphere(latitude + 0.01 * north, longitude + 0.01 * (1 - north))).normalized();
  support::Random random(1);
  std::string log = "t,lat,lon,true_lat,true_lon\n";
  std::vector<Eigen::Vector3d> truth;
  for (int k = 0; k < 400; ++k) {
    truth.push_back(Eigen::AngleAxisd(250 * step * k / 6.37e6, axis) * start);
    log +=
        fmt::format("{},{},{}\n", k * step, degrees_of(truth.back() + 20 * random.normal(3)), degrees_of(truth.back()));
  }
  const Folder folder;
  folder.write("log.csv", log);
  for (const char* mode : {"", " --smooth"}) {
    const Call call =
        folder.run(std::string("log.csv --columns lat,lon --truth true_lat,true_lon --plot p.svg") + mode);
    const auto out = call.columns();
    double squares = 0;
    for (std::size_t k = 0; k < truth.size(); ++k)
      squares += (on_sphere(out.at("x0")[k], out.at("x1")[k]) - truth[k]).squaredNorm() / 400;
    CAPTURE(latitude, mode, call.err);
    CHECK(std::sqrt(squares) < 20);  // The fixes' is 28.
    CHECK(std::abs(call.rmse() / std::sqrt(squares) - 1) < 0.02);
    const double east = out.at("x3").back() * std::cos(out.at("x0").back() * kRadiansPerDegree);
    CHECK(std::abs(std::hypot(out.at("x2").back(), east) * 111200 / 250 - 1) < 0.03);
    CHECK(has(folder.read("p.svg"), "north up"));
  }
}

TEST_CASE("GPX that is written reads back, and a model file can say what the options do", "[places]") {
  const Folder folder;
  REQUIRE(folder.run("'" HVKF_SOURCE_DIR "/tests/logs/track.nmea' --out t.gpx").code == 0);
  CHECK(has(folder.read("t.gpx"), "<ele>50.000</ele><time>2024-05-06T10:00:55Z</time>"));
  folder.write("m.toml",
               "geographic = true\njoin = true\nby = \"track\"\n[process]\nmodel = \"constant-velocity\"\naxes = 2\n"
               "[[sensor]]\nmodel = \"position\"\ncolumns = [\"lon\", \"lat\"]\nsd = 2\n");
  const auto out = folder.run("t.gpx --model m.toml").columns();
  CHECK(std::abs(out.at("lon_estimate").back() - (20 + 0.218 / 60)) < 1e-6);
  CHECK(std::abs(out.at("lat_rate").back() - 0.001 / 60) < 1e-6);
  CHECK(std::abs(out.at("lat_sd").front() * 110600 - 2) < 0.1);
}

TEST_CASE("NMEA passes midnight, and a bad checksum costs one sentence", "[places]") {
  std::string log = "0.2,M,,*47\r\n";
  for (const char* time : {"235958", "235959", "000000", "000001"}) {
    log += sentence(fmt::format("GNGGA,{},3330.0000,S,07030.0000,W,1,09,0.9,50.0,M,0.0,M,,", time));
    if (time[5] == '9') log += sentence("GNRMC,235959,A,3330.0000,S,07030.0000,W,0.0,,311224,,,A");
    log += sentence(fmt::format("GNGST,{},1,1,1,0,3.0,4.0,5.0", time));
  }
  log += "$GNGGA,000002,1111.0000,S,07030.0000,W,1,09,0.9,50.0,M,0.0,M,,*00\r\n";
  log += sentence("GNGGA,000003,,,,,0,00,,,M,,M,,");
  const Folder folder;
  folder.write("log", log);
  const Call call = folder.run("- <log");
  CAPTURE(call.err);
  const auto out = call.columns();
  CHECK(out.at("t") == std::vector<double>{1735689598, 1735689599, 1735689600, 1735689601, 1735689603});
  CHECK(std::abs(out.at("x0")[3] + 33.5) + std::abs(out.at("x1")[3] + 70.5) < 1e-9);
  CHECK(std::abs(out.at("sd0")[0] * 110900 - 3) < 0.1);
  CHECK((has(call.err, "skipped 1 sentence with a bad checksum") && has(call.err, "1 missing")));
}

TEST_CASE("RTKLIB's forms give the same place and time", "[places]") {
  const std::string log = GENERATE(
      "%  GPST  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)\n2313 122400.000 -0.5 90 0 1 9 0.01 "
      "0.01\n",
      "%  UTC , latitude(d'\"), longitude(d'\"), height(m), Q, ns\n2024/05/06 10:00:00.000, -0, 30, 0.0, 90, 0, 0.0, "
      "0, 1, 9\n",
      "%  GPST  x-ecef(m) y-ecef(m) z-ecef(m) Q  ns\n2024/05/06 10:00:00.000 0 6377895.766 -55286.450 1 9\n");
  const Folder folder;
  folder.write("log", log);
  const Call call = folder.run("log");
  CAPTURE(log, call.err);
  REQUIRE(call.code == 0);
  const auto out = call.columns();
  CHECK(out.at("t")[0] == 1714989600);
  CHECK(std::abs(out.at("x0")[0] + 0.5) + std::abs(out.at("x1")[0] - 90) < 1e-7);
}

TEST_CASE("XML that is not a sound GPX track is refused by name", "[places]") {
  const std::string point = "<gpx><trk><trkseg><trkpt lat=\"1\" lon=\"2\"/>";
  std::string deep = "<gpx>";
  for (int k = 0; k < 100; ++k) deep += "<a>";
  const auto [text, said] = GENERATE_COPY(table<std::string, std::string>({
      {"<!DOCTYPE gpx [<!ENTITY e \"1\">]><gpx>&e;</gpx>", "DOCTYPE"},
      {deep, "nested beyond the limit"},
      {"<gpx a=\"" + std::string(3000000, 'a'), "longer than the limit"},
      {"<?xml version=\"1.0\"?><svg/>", "not GPX"},
      {"<gpx><wpt lat=\"1\" lon=\"2\"/></gpx>", "no track points"},
      {point + "<trkpt", "--skip-bad keeps the points"},
      {point + "\n<trkpt lat=\"91\" lon=\"2\"><time>2024-01-01T00:00:00Z</time></trkpt>",
       "log:2: \"91\" is not a latitude"},
  }));
  const Folder folder;
  folder.write("log", text);
  const Call call = folder.run("log");
  CAPTURE(said, call.err);
  CHECK((call.code == 2 && has(call.err, said)));
}

}  // namespace
}  // namespace test
