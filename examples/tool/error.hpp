#pragma once

#include <fmt/format.h>

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace tool {

/// A bad call or file. It ends the run with exit code 2.
struct Error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A fault in a value, thrown by code that does not know where the value stands.
struct BadValue : Error {
  using Error::Error;
};

/// The same, where an option must say how to read every such value.
struct InDoubt : BadValue {
  using BadValue::BadValue;
};

/// A fault that spoils one row alone.
struct BadRow : Error {
  using Error::Error;
};

template <class Kind = Error, class... Values>
[[noreturn]] void fail(const char* format, const Values&... values) {
  throw Kind(fmt::vformat(format, fmt::make_format_args(values...)));
}

/// In quotes, cut short if it is long, as UTF-8 with no control characters.
std::string in_quotes(std::string_view text);

/// "1 row", "2 rows".
inline std::string counted(long count, const char* noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string joined(const std::vector<std::string>& names, std::string_view between = ", ");

/// "; did you mean ...?" with the known name nearest to `given`, or else a list of them.
std::string suggestion(std::string_view given, const std::vector<std::string>& known);

}  // namespace tool
