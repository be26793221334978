#include <cstdint>
#include <cstdlib>

#include "tool/read_all.hpp"

// Any input gives rows or a message, never a crash. One that is read in full is read alike in chunks of any size.
// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const unsigned choice = data[0];
  const std::string bytes(data + 1, data + size);
  tool::TableOptions options{.decimal = static_cast<tool::Decimal>(choice % 3)};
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
