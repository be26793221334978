#include <numbers>

#include "tool/command_line.hpp"
#include "tool/run.hpp"

namespace tool {
namespace {

void add_options(CLI::App& app, Request& request) {
  app.add_option("log", request.log, "A table or a track file, or - for standard input. With none, a demo")
      ->type_name("");
  auto* model = app.add_option("--model", request.model, "A model file in TOML")->type_name("FILE");
  add_list(app, "--columns", request.columns, "With no model: positions under constant velocity, noise guessed")
      ->excludes(model);
  app.add_option("--by", request.by, "A filter for each value of this column")->type_name("COLUMN");
  add_list(app, "--angle", request.angles, "Columns that wrap after a whole turn");
  add_choice(app, "--angle-unit", {"deg", "rad"}, "Of those",
             [&](int i) { request.turn = i == 0 ? 360 : 2 * std::numbers::pi; });
  add_choice(app, "--filter", support::filter_names(), "In place of the model's, or auto",
             [&](int i) { request.filter = static_cast<support::Kind>(i); });
  app.add_flag("--smooth", request.smooth, "Estimate each row from the whole log");
  app.add_flag("--offline", request.offline, "Smooth, and refit the noise levels to the whole log");
  add_choice(app, "--penalty", penalty_names(), "The fit of --offline and swhvkf",
             [&](int i) { request.penalty = static_cast<hvkf::Penalty>(i); });
  add_list(app, "--truth", request.rows.truth, "Columns to compare the leading states with");
  app.add_option("--out", request.out, "The CSV or GPX file to write, in place of standard output")->type_name("FILE");
  app.add_option("--plot", request.plot, "The SVG file to draw")->type_name("FILE");
  app.add_flag("--join", request.join, "Write the log's own columns, then each filtered one's estimate, sd and rate");
  app.add_flag("--diagnostics", request.diagnostics, "Add normalised innovations and outlier probabilities to the CSV");
  const auto read_missing = [&](const std::string& list) {
    auto& values = request.rows.missing.emplace();
    Cells cells;
    if (list == "none") return;
    bool whole = split(list, ',', cells) == Split::done;
    for (const auto cell : cells) whole = parse_number(cell, values.emplace_back()) && whole;
    if (!whole) fail("--missing takes numbers with commas between them, or none");
  };
  app.add_option_function<std::string>("--missing", read_missing, "Values that stand for a missing one, or none")
      ->type_name("A,B");
  add_reading_options(app, {request.time, request.rows.step, request.rows.time, request.rows.table});
}

void run(int argc, char** argv) {
  CLI::App app("Filters a log with a Kalman filter that learns its own noise.", "hvkf-filter");
  Request request;
  add_options(app, request);
  if (!parse(app, argc, argv)) return;
  if (app.count("log") == 0) {
    if (app.parse_order().size() > app.count("--plot"))
      fail("name a log, or - for standard input; the demo takes --plot alone");
    return run_demo(request.plot.empty() ? "hvkf-demo.svg" : request.plot);
  }
  if (request.model == "-" && request.log == "-") fail("the log and the model cannot both come from standard input");
  filter_log(request);
}

}  // namespace
}  // namespace tool

int main(int argc, char** argv) { return tool::run_program("hvkf-filter", tool::run, argc, argv); }
