#include <cstdint>
#include <cstdlib>

#include "tool/formats/log_file.hpp"
#include "tool/model/model_file.hpp"
#include "tool/read_all.hpp"

namespace {

void read_track(const std::string& bytes, bool skip_bad) {
  tool::TextSource source("log", bytes, 64);
  tool::LogFile log(source, {.skip_bad = skip_bad}, false);
  const auto wanted = log.is_table() ? std::vector<std::string>{"x"} : log.position_columns();
  tool::Table table(log.source(), wanted, log.options());
  auto times = choose_time(table, {}).times;
  const int column = table.column(wanted.front());
  std::string text;
  while (table.next([&] { times ? times->read().write_date(text) : void(table.number(column)); })) continue;
}

void read_model(const std::string& bytes) {
  tool::TextSource source("model", bytes);
  tool::read_model(source);
}

}  // namespace

// Any input gives rows, a model or a message, never a crash. A table that is read in full is read alike in chunks of
// any size. NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const unsigned choice = data[0];
  const std::string bytes(data + 1, data + size);
  try {
    choice % 2 == 0 ? read_model(bytes) : read_track(bytes, choice % 3 == 0);
  } catch (const tool::Error& fault) {
    if (*fault.what() == 0) std::abort();
  }
  tool::TableOptions options{.decimal = static_cast<tool::Decimal>(choice % 3), .skip_bad = choice % 13 == 0};
  if (choice % 5 == 0) options.header = {"t", "e", "n"};
  if (choice % 7 == 0) options.encoding = "UTF-16LE";
  const tool::TimeOptions time{.exponent = choice % 4 == 0 ? std::optional(-9) : std::nullopt,
                               .in_days = choice % 11 == 0,
                               .order = static_cast<tool::DateOrder>(choice / 64 % 3)};
  const std::string whole = test::read_all(bytes, options, time);
  const std::string in_pieces = test::read_all(bytes, options, time, 3);
  if (!whole.starts_with("log") && !in_pieces.starts_with("log") && whole != in_pieces) std::abort();
  return 0;
}
