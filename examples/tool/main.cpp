#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>

#include "tool/error.hpp"
#include "tool/run.hpp"

namespace tool {
namespace {

constexpr int kBadCall = 2;

/// An option whose value is one of `choices`. `take` gets its index.
template <class Take>
CLI::Option* add_choice(CLI::App& app, const std::string& name, const Names& choices, const std::string& help,
                        Take take) {
  const auto choose = [=](const std::string& value) {
    const auto found = std::find(choices.begin(), choices.end(), value);
    if (found == choices.end()) fail("{} cannot be {}{}", name, in_quotes(value), suggestion(value, choices));
    take(static_cast<int>(found - choices.begin()));
  };
  return app.add_option_function<std::string>(name, choose, help + ": " + joined(choices))->type_name("NAME");
}

CLI::Option* add_list(CLI::App& app, const std::string& name, Names& list, const std::string& help) {
  const auto read = [name, &list](const std::string& value) {
    Cells cells;
    const bool whole = split(value, ',', cells) == Split::done;
    list.assign(cells.begin(), cells.end());
    if (!whole || (name != "--header" && std::count(list.begin(), list.end(), "") > 0))
      fail("{} takes names with commas between them", name);
  };
  return app.add_option_function<std::string>(name, read, help)->type_name("A,B");
}

void add_reading_options(CLI::App& app, Request& request) {
  RowOptions& rows = request.rows;
  const auto read_step = [&](const std::string& value) {
    rows.step = parse_seconds(value);
    const double step = rows.step ? rows.step->since({}) : 0;
    if (step <= 0 || step > 1e9) fail("--dt must be a positive number of seconds, up to 1e9");
  };
  auto* time = app.add_option("--time", request.time, "The column of times")->type_name("COLUMN");
  for (CLI::Option* option :
       {time,
        app.add_option_function<std::string>("--dt", read_step, "The step between rows, in place of a column")
            ->type_name("SECONDS")
            ->excludes(time),
        add_choice(app, "--time-unit", {"s", "ms", "us", "ns", "days"}, "Of times that are numbers",
                   [&](int i) {
                     rows.time.exponent = -3 * i;
                     rows.time.in_days = i == 4;
                   }),
        add_choice(app, "--date-order", {"dmy", "mdy"}, "Of dates such as 03/04/2024",
                   [&](int i) { rows.time.order = static_cast<DateOrder>(i + 1); }),
        add_choice(app, "--decimal", {"point", "comma"}, "The decimal mark",
                   [&](int i) { rows.table.decimal = static_cast<Decimal>(i + 1); }),
        app.add_option("--encoding", rows.table.encoding, "Any that iconv knows")->type_name("NAME"),
        add_list(app, "--header", rows.table.header, "The names of the columns, for a file with no header")}) {
    option->group("Reading the log, where it leaves doubt");
  }
}

void add_options(CLI::App& app, Request& request) {
  app.set_version_flag("--version",
                       fmt::format("hvkf-filter {}.{}.{}", HVKF_VERSION_MAJOR, HVKF_VERSION_MINOR, HVKF_VERSION_PATCH));
  app.add_option("log", request.log, "A CSV file, or - for standard input. With none, a simulated demo")->type_name("");
  auto* model = app.add_option("--model", request.model, "A model file in TOML")->type_name("FILE");
  add_list(app, "--columns", request.columns, "With no model: positions under constant velocity, noise guessed")
      ->excludes(model);
  add_choice(app, "--filter", support::filter_names(), "In place of the model's, or auto",
             [&](int i) { request.filter = static_cast<support::Kind>(i); });
  app.add_flag("--smooth", request.smooth, "Estimate each row from the whole log");
  app.add_flag("--offline", request.offline, "Smooth, and refit the noise levels to the whole log");
  add_choice(app, "--penalty", penalty_names(), "The fit of --offline and swhvkf",
             [&](int i) { request.penalty = static_cast<hvkf::Penalty>(i); });
  add_list(app, "--truth", request.rows.truth, "Columns to compare the leading states with");
  app.add_option("--out", request.out, "The CSV file to write, in place of standard output")->type_name("FILE");
  app.add_option("--plot", request.plot, "The SVG file to draw")->type_name("FILE");
  app.add_flag("--diagnostics", request.diagnostics, "Add normalised innovations and outlier probabilities to the CSV");
  add_reading_options(app, request);
}

void refuse_extras(const CLI::App& app) {
  Names known;
  for (const CLI::Option* option : app.get_options()) {
    if (option->nonpositional()) known.push_back(option->get_name());
  }
  for (const std::string& extra : app.remaining()) {
    if (extra.starts_with('-'))
      fail("there is no option {}{}", in_quotes(extra), suggestion(extra.substr(0, extra.find('=')), known));
    fail("{} is one argument too many; a list of columns has commas and no spaces", in_quotes(extra));
  }
}

int run(int argc, char** argv) {
  CLI::App app("Filters a log with a Kalman filter that learns its own noise.", "hvkf-filter");
  Request request;
  add_options(app, request);
  try {
    app.allow_extras()->parse(argc, argv);
  } catch (const CLI::Success& help) {
    return app.exit(help);
  }
  refuse_extras(app);
  if (app.count("log") == 0) {
    if (app.parse_order().size() > app.count("--plot"))
      fail("name a log, or - for standard input; the demo takes --plot alone");
    fmt::print("{}", run_demo(request.plot.empty() ? "hvkf-demo.svg" : request.plot));
    return 0;
  }
  if (request.model.empty() && request.columns.empty()) fail("say what to filter, with --columns A,B or --model FILE");
  if (request.model == "-" && request.log == "-") fail("the log and the model cannot both come from standard input");
  fmt::print(stderr, "{}", filter_log(request));
  return 0;
}

}  // namespace
}  // namespace tool

int main(int argc, char** argv) {
  try {
    return tool::run(argc, argv);
  } catch (const std::exception& fault) {
    std::fprintf(stderr, "hvkf-filter: %s\n", fault.what());
    return tool::kBadCall;
  }
}
