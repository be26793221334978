#include "support/chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace support {
namespace {

constexpr double kWidth = 560;
constexpr double kHeight = 290;
constexpr double kHeading = 36;
constexpr double kLeft = 64;
constexpr double kTop = 58;

std::string text_at(double x, double y, const std::string& text, const char* attributes = "") {
  return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" {}>{}</text>\n", x, y, attributes, escaped(text));
}

bool is_dotted(const Series& series) { return series.style == Style::dots || series.style == Style::marks; }

/// Maps values to pixels.
struct Axis {
  Range values{std::numeric_limits<double>::infinity(), -std::numeric_limits<double>::infinity()};
  Range pixels;
  bool log = false;

  double scaled(double value) const { return log ? std::log10(value) : value; }
  double span() const { return values.high - values.low; }
  bool shows(double value) const { return std::abs(scaled(value)) < 1e300; }

  void include(double value) {
    if (shows(value)) values = {std::min(values.low, scaled(value)), std::max(values.high, scaled(value))};
  }

  void widen_to(double wanted) {
    const double middle = (values.low + values.high) / 2;
    if (wanted > span()) values = {middle - wanted / 2, middle + wanted / 2};
  }

  void finish(double margin) {
    if (!(values.low <= values.high)) values = {0, 1};
    if (span() <= 1e-11 * std::abs(values.high) || span() < 1e-290) widen_to(std::max(std::abs(values.high) / 5, 1.0));
    widen_to(std::max(span() * (1 + margin), log ? 1.0 : 0.0));
  }

  /// A point far outside is held at `reach` times the axis's length from it.
  double at(double value, double reach = 20) const {
    const double share = std::clamp((scaled(value) - values.low) / span(), -reach, 1 + reach);
    return pixels.low + share * (pixels.high - pixels.low);
  }

  std::vector<double> ticks() const {
    const double rough = span() / (std::max(-values.low, values.high) > 1e4 * span() ? 3.5 : 6.5);
    const double decade = std::pow(10, std::floor(std::log10(rough)));
    double step = decade * (rough <= decade ? 1 : rough <= 2 * decade ? 2 : rough <= 5 * decade ? 5 : 10);
    if (log) step = std::max(step, 1.0);
    std::vector<double> found;
    for (int i = -1; i < 10; ++i) {
      const double base = (std::ceil(values.low / step) + i) * step;
      for (const double times : {1.0, 2.0, 5.0}) {
        const double tick = log ? times * std::pow(10, base) : base + 0.0;
        const bool wanted = times == 1 || (log && span() < 2.2);
        if (wanted && scaled(tick) >= values.low && scaled(tick) <= values.high) found.push_back(tick);
      }
    }
    return found;
  }

  std::string label(double tick) const {
    const int needed = log || tick == 0 ? 1 : static_cast<int>(std::log10(std::abs(tick) / span())) + 3;
    return fmt::format("{:.{}g}", tick, std::clamp(needed, 5, 14));
  }
};

class Frame {
 public:
  Frame(const Panel& panel, double width, double height)
      : panel_(panel), x_{.pixels = {kLeft, width - 18}}, y_{.pixels = {height - 44, kTop}, .log = panel.log_y} {
    for (const Series& series : panel.series) {
      if (series.style == Style::crosses) continue;
      for (const double value : series.x) x_.include(value);
      for (const double value : series.y) y_.include(value);
      for (const double value : series.upper) y_.include(value);
    }
    if (panel.y_range) y_.values = {y_.scaled(panel.y_range->low), y_.scaled(panel.y_range->high)};
    if (!panel.names.empty()) x_.values = {-0.5, static_cast<double>(panel.names.size()) - 0.5};
    x_.finish(panel.same_scale ? 0.08 : 0);
    y_.finish(0.08);
    if (!panel.same_scale) return;
    const double aspect = (x_.pixels.high - x_.pixels.low) / (y_.pixels.low - y_.pixels.high);
    x_.widen_to(y_.span() * aspect);
    y_.widen_to(x_.span() / aspect);
  }

  std::string svg(int number) const {
    std::string out = text_at(x_.pixels.low, 20, panel_.title, R"(font-weight="bold" font-size="12.5")") + grid();
    out += fmt::format(
        "<rect {0} fill=\"none\" stroke=\"#888\"/><clipPath id=\"plot{1}\"><rect {0}/></clipPath>"
        "<g clip-path=\"url(#plot{1})\">\n",
        fmt::format(R"(x="{}" y="{}" width="{}" height="{}")", kLeft, kTop, x_.pixels.high - kLeft,
                    y_.pixels.low - kTop),
        number);
    for (const Series& series : panel_.series) out += stroked(series, path(series));
    return out + "</g>\n" + legend();
  }

 private:
  std::string grid() const {
    std::string lines;
    std::string out;
    for (const double tick : y_.ticks()) {
      lines += fmt::format("M{} {:.1f}H{}", x_.pixels.low, y_.at(tick), x_.pixels.high);
      out += text_at(x_.pixels.low - 5, y_.at(tick) + 4, y_.label(tick), R"(text-anchor="end")");
    }
    const auto below = [&](double tick, const std::string& text) {
      out += text_at(x_.at(tick), y_.pixels.low + 15, text, R"(text-anchor="middle")");
    };
    for (std::size_t i = 0; i < panel_.names.size(); ++i) below(static_cast<double>(i), panel_.names[i]);
    for (const double tick : panel_.names.empty() ? x_.ticks() : std::vector<double>()) {
      lines += fmt::format("M{:.1f} {}V{}", x_.at(tick), y_.pixels.low, y_.pixels.high);
      below(tick, x_.label(tick));
    }
    out += text_at((x_.pixels.low + x_.pixels.high) / 2, y_.pixels.low + 31, panel_.x_label, R"(text-anchor="middle")");
    return out + fmt::format("<path d=\"{}\" stroke=\"#e6e6e6\"/>\n", lines);
  }

  std::string legend() const {
    std::string out;
    double x = x_.pixels.low;
    double y = 36;
    for (const Series& series : panel_.series) {
      if (series.label.empty() || series.x.empty()) continue;
      const double width = 34 + 7 * static_cast<double>(series.label.size());
      if (x > x_.pixels.low && x + width > x_.pixels.high + 18) {
        x = x_.pixels.low;
        y += 14;
      }
      const char* shape = is_dotted(series)                ? "m8 0h0"
                          : series.style == Style::crosses ? "m5-3l6 6m0-6l-6 6"
                          : series.style == Style::band    ? "m0-4h16v8h-16z"
                                                           : "h16";
      out += stroked(series, fmt::format("M{:.1f} {}{}", x, y - 4, shape)) + text_at(x + 20, y, series.label);
      x += width;
    }
    return out;
  }

  static std::string stroked(const Series& series, const std::string& path) {
    if (path.empty()) return "";
    const bool filled = series.style == Style::band || series.style == Style::box;
    return fmt::format("<path d=\"{}\" stroke=\"{}\" stroke-width=\"{}\" fill=\"{}\" {}/>\n", path, series.colour,
                       series.style == Style::marks  ? 11
                       : series.style == Style::dots ? 2.4
                       : series.style == Style::band ? 0
                                                     : 1.3,
                       filled ? series.colour : "none",
                       filled                          ? R"(fill-opacity=".25")"
                       : series.style == Style::dashes ? R"(stroke-dasharray="5 4")"
                                                       : "");
  }

  std::string path(const Series& series) const {
    if (series.style == Style::box) return box(series);
    std::string out;
    std::string back;
    bool joined = false;
    for (std::size_t i = 0; i < series.x.size(); ++i) {
      const bool is_band = series.style == Style::band;
      if (!x_.shows(series.x[i]) || !y_.shows(series.y[i]) || (is_band && !y_.shows(series.upper[i]))) {
        joined = joined && is_band;
      } else if (series.style == Style::crosses) {
        out += fmt::format("M{:.1f} {:.1f}m-3-3l6 6m0-6l-6 6", x_.at(series.x[i], 0), y_.at(series.y[i], 0));
      } else {
        out += fmt::format("{}{:.1f} {:.1f}", joined ? 'L' : 'M', x_.at(series.x[i]), y_.at(series.y[i]));
        joined = !is_dotted(series);
        if (!joined) out += "h0";
        if (is_band) back.insert(0, fmt::format("L{:.1f} {:.1f}", x_.at(series.x[i]), y_.at(series.upper[i])));
      }
    }
    return out + back;
  }

  std::string box(const Series& series) const {
    std::vector<double> sorted = series.y;
    std::erase_if(sorted, [&](double value) { return !y_.shows(value); });
    if (sorted.empty()) return "";
    std::sort(sorted.begin(), sorted.end());
    const auto quartile = [&](std::size_t which) { return y_.at(sorted[(sorted.size() - 1) * which / 4]); };
    return fmt::format(
        "M{0:.1f} {1:.1f}V{2:.1f}m-14 0h28V{4:.1f}h-28zM{0:.1f} {3:.1f}m-14 0h28M{0:.1f} {4:.1f}V{5:.1f}",
        x_.at(series.x.front()), quartile(0), quartile(1), quartile(2), quartile(3), quartile(4));
  }

  const Panel& panel_;
  Axis x_;
  Axis y_;
};

}  // namespace

std::string escaped(const std::string& text) {
  std::string out;
  for (const char c : text) {
    if (c == '<' || c == '>' || c == '&') {
      out += fmt::format("&#{};", static_cast<int>(c));
    } else {
      out += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    }
  }
  for (const char* forbidden : {"\xEF\xBF\xBE", "\xEF\xBF\xBF"}) {  // XML has no U+FFFE or U+FFFF.
    for (auto at = out.find(forbidden); at != std::string::npos; at = out.find(forbidden, at)) out[at + 2] = '\xBD';
  }
  return out;
}

std::string draw(const std::string& title, const std::vector<Panel>& panels, int columns) {
  std::string drawn;
  int place = 0;
  for (const Panel& panel : panels) {
    const int row = place / columns;
    const Frame frame(panel, kWidth * (panel.large ? columns : 1), kHeight * (panel.large ? 2.5 : 1));
    const double top = kHeading + kHeight * (row + (place > 0 && panels.front().large ? 0.5 : 0));
    drawn +=
        fmt::format("<g transform=\"translate({} {})\">\n{}</g>\n", kWidth * (place % columns), top, frame.svg(place));
    place += panel.large ? 2 * columns : 1;
  }
  const int rows = (place + columns - 1) / columns;
  return fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0}\" height=\"{1}\" viewBox=\"0 0 {0} {1}\" "
      "font-family=\"sans-serif\" font-size=\"11\" stroke-linecap=\"round\" stroke-linejoin=\"round\">\n"
      "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{2}{3}</svg>\n",
      kWidth * columns, kHeading + kHeight * (rows + (!panels.empty() && panels.front().large ? 0.5 : 0)),
      text_at(kLeft, 24, title, R"(font-size="15" font-weight="bold")"), drawn);
}

}  // namespace support
