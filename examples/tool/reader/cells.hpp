#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tool {

using Cells = std::vector<std::string_view>;

/// In the order in which they are tried. A single column falls to the first, which leaves room for a decimal comma.
inline constexpr char kSeparators[] = {';', '\t', ',', '|', ' '};

enum class Split : std::uint8_t { done, open_quote, too_many };

/// Cuts a line into cells, without their padding and outer quotes. A space as the separator means any run of blanks.
Split split(std::string_view line, char separator, Cells& cells);

/// Appends a cell as CSV, in quotes if it needs them. A formula is marked as text.
void append_cell(std::string& line, std::string_view cell);

/// The rest of a line that starts with #, % or //, and otherwise the line.
std::string_view uncommented(std::string_view line);

inline bool is_comment(std::string_view line) { return uncommented(line).size() != line.size(); }

/// Two numbers with decimal points, apart by a comma, a semicolon or a space, and perhaps in brackets.
std::optional<std::pair<std::string_view, std::string_view>> pair_in(std::string_view cell);

bool all_empty(const Cells& cells);
bool starts_like_number(std::string_view cell);

/// Empty, NA, NaN and the like.
bool is_missing(std::string_view cell);

}  // namespace tool
