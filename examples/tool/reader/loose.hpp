#pragma once

#include <optional>
#include <string>

#include "tool/reader/cells.hpp"

// Numbers among words, as a serial monitor prints them: "10:00:00.500 -> Distance: 30 cm".
namespace tool {

struct LooseLine {
  Cells values;         ///< The times and the numbers. A date and the time after it are one.
  Cells labels;         ///< The word before each, or "time".
  std::string wording;  ///< All else but blanks, which every row must repeat.
};

LooseLine read_loosely(std::string_view line);

/// A cell such as "T=21.5 C".
struct WordedNumber {
  std::string_view number;
  std::string wording;
};

/// Nothing unless the cell is one number with a label before it or a unit after it.
std::optional<WordedNumber> number_among_words(std::string_view cell);

}  // namespace tool
