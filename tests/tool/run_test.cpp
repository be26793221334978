#include <fmt/format.h>

#include <cmath>

#include "support/random.hpp"
#include "support/replay.hpp"
#include "tool/helpers.hpp"

namespace test {
namespace {

/// A car on a curve, with fixes of sd 2 and an outlier in every 100.
std::string car_log(int rows) {
  support::Random random(1);
  std::string text = "t,e,n,ve,vn,sd,true_e,true_n\n";
  for (int k = 0; k < rows; ++k) {
    const double t = k / 10.0;
    const double e = 100 * std::sin(t / 20);
    const double n = 3 * t;
    const double noise[] = {2 * random.normal() + (k % 100 == 50 ? 300 : 0), 2 * random.normal(), random.normal(),
                            random.normal()};
    text += fmt::format("{},{},{},{},{},2,{},{}\n", t, e + noise[0], n + noise[1], 5 * std::cos(t / 20) + noise[2] / 10,
                        3 + noise[3] / 10, e, n);
  }
  return text;
}

TEST_CASE("The tool matches every golden case", "[tool]") {
  const Folder folder;
  int count = 0;
  for (const auto& entry : std::filesystem::directory_iterator(HVKF_GOLDEN_DIR)) {
    if (entry.path().extension() != ".toml") continue;
    const auto stem = std::filesystem::path(entry.path()).replace_extension();
    const Call call = folder.run(fmt::format(
        "'{}' --model '{}'", std::filesystem::path(stem).replace_extension(".csv").string(), entry.path().string()));
    CAPTURE(stem, call.err);
    REQUIRE(call.code == 0);
    const auto actual = call.columns();
    const auto wanted = support::read_columns(std::ifstream(stem.string() + ".expected.csv")).value();
    for (const auto& [name, expected] : wanted) {
      REQUIRE(actual.at(name).size() == expected.size());
      for (std::size_t k = 0; k < expected.size() && name != "status"; ++k)
        REQUIRE(std::abs(actual.at(name)[k] - expected[k]) < 1e-8);
    }
    ++count;
  }
  CHECK(count == 9);
}

TEST_CASE("With no model, it finds the noise and the outliers", "[tool]") {
  const Folder folder;
  folder.write("log.csv", car_log(3000));
  const Call call = folder.run("log.csv --columns e,n --truth true_e,true_n --diagnostics");
  CAPTURE(call.err);
  REQUIRE(call.code == 0);
  CHECK(call.out.starts_with(
      "t,x0,x1,x2,x3,sd0,sd1,sd2,sd3,scale_w0,scale_w1,scale_w2,scale_w3,scale_v0,scale_v1,status"));
  CHECK(call.rmse() < 1.2);  // The fixes' is 30, or 2.8 with no outliers.
  CHECK(has(call.err, "The model fits"));
  CHECK(std::abs(std::stod(call.err.substr(call.err.find("sd of e") + 7)) - 2) < 0.3);
  CHECK(call.columns().at("outlier0")[150] > 0.9);
}

TEST_CASE("A second sensor and smoothing each help, under every filter", "[tool]") {
  const std::string filter = GENERATE("kalman", "mmap", "hvkf", "hohvkf", "swhvkf", "vbkf", "auto");
  const Folder folder;
  folder.write("log.csv", car_log(120));
  folder.write("one.toml", planar_model(R"(["sd", "sd"])"));
  folder.write("robust.toml", planar_model("2") + "[options]\nnu = 4\n");
  folder.write("two.toml",
               planar_model("2") + "[[sensor]]\nmodel = \"velocity\"\ncolumns = [\"ve\", \"vn\"]\nsd = 0.1\n");
  const auto rmse = [&](const std::string& more) {
    return folder.run("log.csv --truth true_e,true_n --filter " + filter + more).rmse();
  };
  CAPTURE(filter);
  const double alone = rmse(" --model one.toml");
  CHECK(rmse(" --model two.toml") < alone);
  CHECK(rmse(" --model one.toml --smooth") < alone);
  CHECK(rmse(" --model robust.toml --offline --penalty l1") < alone);
}

TEST_CASE("Each row gets a status, and a refused one changes nothing", "[tool]") {
  const std::string mode = GENERATE("", " --smooth", " --offline");
  const Folder folder;
  folder.write("m.toml", planar_model());
  folder.write("log.csv", "t,e,n\n1,0,0\n3,1,1\n2,9,9\n4,,\n5,inf,1\n6,2,\n");
  folder.write("clean.csv", "t,e,n\n1,0,0\n3,1,1\n4,,\n5,,\n6,2,\n");
  const Call call = folder.shell("\"$tool\" - --model m.toml" + mode + " <log.csv | sed 's/.*,//' | tr '\\n' ' '");
  CHECK(call.out == "status ok ok too_late missing non_finite ok ");
  const auto last_x = [&](const std::string& log) {
    return folder.run(log + " --model m.toml" + mode).columns().at("x0").back();
  };
  CHECK(last_x("log.csv") == last_x("clean.csv"));
}

TEST_CASE("Inputs drive the state", "[tool]") {
  const Folder folder;
  folder.write("m.toml",
               "[process]\nA = 1\nB = 1\nG = 10\ninputs = \"u\"\nP0 = 1\n[[sensor]]\ncolumns = \"y\"\nC = 1\nD = 1\n");
  folder.write("log.csv", "u,y\n1,10\n1,\n2,40\n");
  CHECK(folder.run("log.csv --model m.toml").columns().at("x0") == std::vector<double>{10, 20, 40});
}

TEST_CASE("A failed run exits with 2 and harms no file", "[tool]") {
  const auto [arguments, message] = GENERATE(table<std::string, std::string>({
      {"bad.csv --columns e,n --out out.csv --plot out.svg", "bad.csv:3002: column 2"},
      {"log.csv --columns e,n --out out.csv --plot absent/out.svg", "cannot write absent/out.svg"},
      {"log.csv --columns e,n --out ./log.csv", "would overwrite"},
      {"- --columns e,n --out log.csv <log.csv", "would overwrite"},
      {"log.csv --columns e,n --out out.csv --plot out.csv", "would overwrite"},
      {"absent.csv --columns e,n --out out.csv", "cannot open absent.csv"},
      {"log.csv --colums e,n", "did you mean \"--columns\"?"},
      {"log.csv --columns e,n --filter hvfk", "did you mean \"hvkf\"?"},
      {"log.csv --columns e --truth e,n,ve", "--truth names 3 columns"},
      {"log.csv", "--columns"},
      {"--smooth", "name a log"},
  }));
  const Folder folder;
  const std::string log = car_log(3000);
  folder.write("log.csv", log);
  folder.write("bad.csv", log + "999,x,0,0,0,0,0,0\n");
  folder.write("out.csv", "kept");
  folder.write("out.svg", "kept");
  const Call call = folder.run(arguments);
  CAPTURE(arguments, call.err);
  CHECK(call.code == 2);
  CHECK(has(call.err, message));
  CHECK(folder.read("out.csv") + folder.read("out.svg") == "keptkept");
  CHECK((folder.read("log.csv") == log));
  CHECK(folder.files() == 6);
}

TEST_CASE("On a pipe, rows come out before the input ends", "[tool]") {
  const std::string how = GENERATE("--model m.toml", "--columns e,n");
  const Folder folder;
  folder.write("m.toml", planar_model());
  folder.write("log.csv", car_log(10));
  // The writer keeps the pipe open until it sees the rows, and gives up after a minute.
  folder.shell(
      ": >out; { cat log.csv; for i in $(seq 600); do [ $(wc -l <out) -eq 11 ] && echo yes >seen && break; sleep 0.1; "
      "done; } | \"$tool\" - " +
      how + " >out");
  CHECK(folder.read("seen") == "yes\n");
}

TEST_CASE("The plot of a long log is small, and names stay text", "[plot]") {
  const Folder folder;
  folder.write("log.csv", "t,<b>&e" + car_log(30000).substr(3));
  REQUIRE(folder.run("log.csv --columns '<b>&e,n' --plot p.svg").code == 0);
  const std::string svg = folder.read("p.svg");
  CHECK(svg.size() < 400000);
  CHECK((has(svg, "&#60;b&#62;&#38;e") && !has(svg, "<b>") && !has(svg, "nan") && has(svg, ">outlier<")));
}

TEST_CASE("The demo prints a table and draws a plot", "[plot]") {
  const Folder folder;
  const Call call = folder.run("");
  CHECK(call.code == 0);
  CHECK(has(call.out, "manoeuvre"));
  CHECK(has(folder.read("hvkf-demo.svg"), "</svg>"));
}

TEST_CASE("A car that pulls away after a calm, and a sharp edge, are followed", "[tool]") {
  const auto [log, column] = GENERATE(table<std::string, std::string>({{"pull_away", "x"}, {"edge", "v"}}));
  const auto rmse = [call = fmt::format("'{}/tests/logs/{}.csv' --columns {} --truth true_{}", HVKF_SOURCE_DIR, log,
                                        column, column)](const std::string& more) {
    return Folder().run(call + more).rmse();
  };
  CHECK(rmse("") <= 1.5 * rmse(" --filter kalman"));
}

TEST_CASE("With the scoreboard's model, the tool gives the scoreboard's figures", "[data]") {
  if (!has_data()) return;
  const Folder folder;
  int count = 0;
  for (const auto& recording : support::read_recordings()) {
    const bool ranges = recording.name == "range_hanyang_los_a2";
    if (!ranges && recording.name != "fix_nagoya_2023") continue;
    std::string model = ranges ? range_model() : planar_model();
    model.insert(
        model.find("[[sensor]]"),
        fmt::format("x0 = [{0}, {1}, 0, 0]\nP0 = [[{2}, 0, 0, 0], [0, {2}, 0, 0], [0, 0, 100, 0], [0, 0, 0, 100]]\n",
                    recording.start[0], recording.start[1], recording.variances[0]));
    folder.write("m.toml", model);
    const Call call = folder.run("'" + support::data_path(recording.name) + "' --model m.toml --truth " +
                                 (ranges ? "truth_x,truth_y" : "truth_e,truth_n"));
    CHECK(std::abs(call.rmse() / replay(recording, {}).rmse() - 1) < 1e-3);
    ++count;
  }
  CHECK(count == 2);
}

TEST_CASE("The tool meets the reference figures on real logs", "[data]") {
  if (!has_data()) return;
  const Folder folder;
  folder.write("fix.toml", planar_model());
  folder.write("range.toml", range_model());
  const auto rmse = [&](const std::string& name, const std::string& more) {
    return folder.run("'" + support::data_path(name) + "' " + more).rmse();
  };
  CHECK(std::abs(rmse("fix_nagoya_2024", "--model fix.toml --truth truth_e,truth_n --filter kalman") - 7.45) < 0.01);
  CHECK(rmse("fix_nagoya_2024", "--model fix.toml --truth truth_e,truth_n --filter hvkf") < 7.0);
  CHECK(rmse("fix_nagoya_2024", "--columns e,n --truth truth_e,truth_n") < 9.84);  // The raw fixes'.
  CHECK(rmse("range_hanyang_los_a1", "--model range.toml --truth truth_x,truth_y --filter mmap") < 1.1 * 0.75);
  CHECK(rmse("range_hanyang_nlos_b3", "--model range.toml --truth truth_x,truth_y --filter mmap") < 1.1 * 0.39);
}

}  // namespace
}  // namespace test
