#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace tool {

enum class Decimal : std::uint8_t { unknown, point, comma };

/// The decimal mark that this cell shows beyond doubt. 1,234 and 1.234 show none.
Decimal mark_shown_by(std::string_view cell);

/// The cell with a point for its decimal mark, an ASCII sign and no thousands separators. Throws BadValue if its marks
/// go against `mark`. A lone separator before three digits is only taken for one of thousands if the mark is `certain`.
std::string plain_number(std::string_view cell, Decimal mark, bool certain);

/// False unless the whole text is a number.
bool parse_number(std::string_view text, double& value);

}  // namespace tool
