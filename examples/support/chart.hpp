#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// Charts as SVG text.
namespace support {

/// Okabe and Ito's colours, which stay apart for the colour-blind.
inline constexpr std::array<const char*, 8> kColours = {"#0072b2", "#e69f00", "#009e73", "#cc79a7",
                                                        "#56b4e9", "#8c6d31", "#5d3a9b", "#d55e00"};
inline constexpr const char* kBlack = "#222222";
inline constexpr const char* kGrey = "#9a9a9a";
inline constexpr const char* kRed = "#d62728";

inline const char* colour(std::size_t index) { return kColours[index % kColours.size()]; }

enum class Style : std::uint8_t {
  line,
  dashes,
  dots,
  marks,    ///< Large dots.
  crosses,  ///< Drawn at the edge where they lie beyond it.
  band,     ///< Between y and `upper`.
  box,      ///< The quartiles and extremes of y, at x[0].
};

/// A point that is not finite is left out, and breaks a line.
struct Series {
  Style style = Style::line;
  std::string label;  ///< Empty: not in the legend.
  std::string colour;
  std::vector<double> x{};
  std::vector<double> y{};
  std::vector<double> upper{};

  void add(double at, double value) {
    x.push_back(at);
    y.push_back(value);
  }
  void add(double at, double low, double high) {
    add(at, low);
    upper.push_back(high);
  }
};

struct Range {
  double low = 0;
  double high = 1;
};

struct Panel {
  std::string title;
  std::string x_label;
  std::vector<Series> series{};
  bool log_y = false;
  bool same_scale = false;           ///< On both axes, as in a map.
  bool large = false;                ///< It takes two rows of all columns. For the first panel alone.
  std::optional<Range> y_range{};    ///< Left out, it fits the series.
  std::vector<std::string> names{};  ///< Stand in for the ticks at x = 0, 1 and so on.
};

/// UTF-8, as the text of an XML element.
std::string escaped(const std::string& text);

/// The panels in rows of `columns`. All text is UTF-8, and is escaped.
std::string draw(const std::string& title, const std::vector<Panel>& panels, int columns);

}  // namespace support
