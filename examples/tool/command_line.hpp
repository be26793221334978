#pragma once

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <hvkf/version.hpp>
#include <sstream>

#include "tool/error.hpp"
#include "tool/reader/time_column.hpp"
#include "tool/report/output_file.hpp"

// What the command lines of hvkf-filter and hvkf-inertial share.
namespace tool {

/// An option whose value is one of `choices`. `take` gets its index.
template <class Take>
CLI::Option* add_choice(CLI::App& app, const std::string& name, const std::vector<std::string>& choices,
                        const std::string& help, Take take) {
  const auto choose = [=](const std::string& value) {
    const auto found = std::find(choices.begin(), choices.end(), value);
    if (found == choices.end()) fail("{} cannot be {}{}", name, in_quotes(value), suggestion(value, choices));
    take(static_cast<int>(found - choices.begin()));
  };
  return app.add_option_function<std::string>(name, choose, help + ": " + joined(choices))->type_name("NAME");
}

inline CLI::Option* add_list(CLI::App& app, const std::string& name, std::vector<std::string>& list,
                             const std::string& help) {
  const auto read = [name, &list](const std::string& value) {
    Cells cells;
    const bool whole = split(value, ',', cells) == Split::done;
    list.assign(cells.begin(), cells.end());
    if (!whole || (name != "--header" && std::count(list.begin(), list.end(), "") > 0))
      fail("{} takes names with commas between them", name);
  };
  return app.add_option_function<std::string>(name, read, help)->type_name("A,B");
}

struct ReadingOptions {
  std::string& time_column;
  std::optional<Timestamp>& step;
  TimeOptions& time;
  TableOptions& table;
};

inline void add_reading_options(CLI::App& app, const ReadingOptions& to) {
  const auto read_step = [to](const std::string& value) {
    to.step = parse_seconds(value);
    const double step = to.step ? to.step->since({}) : 0;
    if (step <= 0 || step > 1e9) fail("--dt must be a positive number of seconds, up to 1e9");
  };
  const auto read_unit = [to](int i) {
    constexpr int kDays = 4;
    if (i <= kDays) to.time.exponent = -3 * i;
    if (i > kDays) to.time.clock = static_cast<ClockForm>(i - kDays);
    to.time.in_days = i == kDays;
  };
  auto* time = app.add_option("--time", to.time_column, "The column of times")->type_name("COLUMN");
  for (CLI::Option* option :
       {time,
        app.add_option_function<std::string>("--dt", read_step, "The step between rows, in place of a column")
            ->type_name("SECONDS")
            ->excludes(time),
        add_choice(app, "--time-unit", {"s", "ms", "us", "ns", "days", "hhmmss", "mm:ss", "hh:mm"},
                   "Of times that do not show it", read_unit),
        add_choice(app, "--date-order", {"dmy", "mdy"}, "Of dates such as 03/04/2024",
                   [to](int i) { to.time.order = static_cast<DateOrder>(i + 1); }),
        add_choice(app, "--decimal", {"point", "comma"}, "The decimal mark",
                   [to](int i) { to.table.decimal = static_cast<Decimal>(i + 1); }),
        app.add_option("--encoding", to.table.encoding, "Any that iconv knows")->type_name("NAME"),
        add_list(app, "--header", to.table.header, "The names of the columns, for a file with no header"),
        app.add_flag("--skip-bad", to.table.skip_bad, "Skip and count the rows that cannot be read")}) {
    option->group("Reading the log, where it leaves doubt");
  }
}

/// False if the call has been answered, with the help or the version.
inline bool parse(CLI::App& app, int argc, char** argv) {
  app.set_version_flag("--version", fmt::format("{} {}.{}.{}", app.get_name(), HVKF_VERSION_MAJOR, HVKF_VERSION_MINOR,
                                                HVKF_VERSION_PATCH));
  try {
    app.allow_extras()->parse(argc, argv);
  } catch (const CLI::Success& help) {
    std::ostringstream text;
    app.exit(help, text);
    write_standard_output(text.str());
    return false;
  }
  std::vector<std::string> known;
  for (const CLI::Option* option : app.get_options()) {
    if (option->nonpositional()) known.push_back(option->get_name());
  }
  for (const std::string& extra : app.remaining()) {
    if (extra.starts_with('-'))
      fail("there is no option {}{}", in_quotes(extra), suggestion(extra.substr(0, extra.find('=')), known));
    fail("{} is one argument too many; a list of columns has commas and no spaces", in_quotes(extra));
  }
  return true;
}

/// The exit code: 0, or 2 after a message.
inline int run_program(const char* name, void (*run)(int, char**), int argc, char** argv) {
  try {
    run(argc, argv);
    return 0;
  } catch (const std::exception& fault) {
    std::fprintf(stderr, "%s: %s\n", name, fault.what());
    return 2;
  }
}

}  // namespace tool
