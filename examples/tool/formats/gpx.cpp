#include <expat.h>

#include <array>
#include <cmath>
#include <exception>
#include <optional>

#include "tool/error.hpp"
#include "tool/formats/converter.hpp"
#include "tool/limits.hpp"
#include "tool/reader/number.hpp"
#include "tool/reader/text.hpp"
#include "tool/reader/timestamp.hpp"

namespace tool {
namespace {

/// The track points of a GPX file. A DOCTYPE is refused, so that there are no entities and nothing else is opened.
class GpxReader final : public Converter {
 public:
  GpxReader(Source& input, bool skips_bad)
      : Converter(input), parser_(XML_ParserCreate(nullptr), XML_ParserFree), skips_bad_(skips_bad) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(parser_.get(), guarded<&GpxReader::open, const char*, const char**>,
                          guarded<&GpxReader::close, const char*>);
    XML_SetCharacterDataHandler(parser_.get(), guarded<&GpxReader::take_text, const char*, int>);
    XML_SetStartDoctypeDeclHandler(parser_.get(),
                                   guarded<&GpxReader::refuse_doctype, const char*, const char*, const char*, int>);
  }

  std::vector<std::string> notes() const override {
    std::vector<std::string> notes;
    if (skipped_ > 0)
      notes.push_back(fmt::format("skipped {}; the first: {}", counted(skipped_, "point"), first_skipped_));
    if (!cut_short_.empty()) notes.push_back(cut_short_);
    return notes;
  }

 private:
  enum Field : std::uint8_t { time, latitude, longitude, height, speed, course, hdop, accuracy, fields };

  /// No exception may pass through the parser, which is C.
  template <auto Member, class... Values>
  static void guarded(void* data, Values... values) {
    auto& reader = *static_cast<GpxReader*>(data);
    reader.unparsed_ = 0;
    try {
      if (!reader.fault_) (reader.*Member)(values...);
    } catch (...) {
      reader.fault_ = std::current_exception();
      XML_StopParser(reader.parser_.get(), XML_FALSE);
    }
  }

  std::string place() const { return fmt::format("{}:{}", name(), XML_GetCurrentLineNumber(parser_.get())); }

  static std::string_view without_prefix(std::string_view tag) { return tag.substr(tag.find(':') + 1); }

  bool convert(std::string& csv) override {
    bytes_.clear();
    const bool more = input().read(bytes_);
    if (!begun_) bytes_.erase(0, bytes_.find_first_not_of(" \t\r\n"));
    begun_ = begun_ || !bytes_.empty();
    unparsed_ += bytes_.size();
    csv_ = &csv;
    const bool sound =
        XML_Parse(parser_.get(), bytes_.data(), static_cast<int>(bytes_.size()), more ? 0 : 1) == XML_STATUS_OK;
    if (fault_) std::rethrow_exception(fault_);
    if (unparsed_ > limits::kLineBytes)
      fail("{}: a tag is longer than the limit of {} bytes", place(), limits::kLineBytes);
    if (!sound) {
      const std::string cause = fmt::format("{}: the XML {}: {}", place(), more ? "is not well formed" : "is cut short",
                                            XML_ErrorString(XML_GetErrorCode(parser_.get())));
      if (!skips_bad_ || !timed_) fail("{}{}", cause, timed_ ? "; --skip-bad keeps the points before that" : "");
      cut_short_ = cause + "; the rest was skipped";
    }
    if (!more && !timed_) fail("{} has no track points; routes and waypoints are not tracks", name());
    return more && sound;
  }

  void refuse_doctype(const char* /*name*/, const char* /*system*/, const char* /*public*/, int /*subset*/) {
    fail("{}: a DOCTYPE may define entities, and is refused; GPX has none", place());
  }

  void open(const char* tag, const char** attributes) {
    const std::string_view own = without_prefix(tag);
    if (depth_ == 0 && own != "gpx") fail("{}: this XML is not GPX, but begins with {}", place(), in_quotes(own));
    if (++depth_ > limits::kXmlDepth) fail("{}: the XML is nested beyond the limit of {}", place(), limits::kXmlDepth);
    text_.clear();
    track_ += own == "trk" ? 1 : 0;
    if (own != "trkpt") return;
    in_point_ = true;
    for (std::string& value : point_) value.clear();
    for (; *attributes != nullptr; attributes += 2) {
      const std::string_view key = attributes[0];
      if (key == "lat" || key == "lon") point_[key == "lat" ? latitude : longitude] = trimmed(attributes[1]);
    }
  }

  void take_text(const char* text, int size) {
    constexpr std::size_t kLongest = 100;
    for (const char c : std::string_view(text, static_cast<std::size_t>(size))) {
      if (in_point_ && text_.size() < kLongest) text_ += c == '\n' ? ' ' : c;
    }
  }

  void close(const char* tag) {
    constexpr std::array<std::pair<std::string_view, Field>, 8> kTags{{{"time", time},
                                                                       {"ele", height},
                                                                       {"speed", speed},
                                                                       {"course", course},
                                                                       {"bearing", course},
                                                                       {"hdop", hdop},
                                                                       {"hAcc", accuracy},
                                                                       {"accuracy", accuracy}}};
    --depth_;
    const std::string_view own = without_prefix(tag);
    for (const auto& [known, field] : kTags) {
      if (in_point_ && own == known && point_[field].empty()) point_[field] = trimmed(text_);
    }
    if (own != "trkpt" || !std::exchange(in_point_, false)) return;
    try {
      write_point();
    } catch (const BadValue& fault) {
      if (!skips_bad_ && !point_[time].empty()) fail("{}: {}; --skip-bad skips such points", place(), fault.what());
      if (skipped_++ == 0) first_skipped_ = place() + ": " + fault.what();
    }
  }

  void write_point() {
    std::string row;
    if (timed_.value_or(!point_[time].empty())) {
      DateOrder order = DateOrder::unknown;
      if (point_[time].empty()) fail<BadValue>("it has no time");
      parse_calendar(point_[time], order).time.write_date(row);
      row += ',';
    }
    for (std::size_t field = latitude; field < fields; ++field) {
      double value = 0;
      std::string_view text = point_[field];
      if (text.starts_with('+')) text.remove_prefix(1);
      const bool is_number = parse_number(text, value) && std::isfinite(value);
      if (field <= longitude && (!is_number || std::abs(value) > (field == latitude ? 90 : 360)))
        fail<BadValue>("{} is not a {}", in_quotes(text), field == latitude ? "latitude" : "longitude");
      row.append(is_number ? text : "") += ',';
    }
    if (!timed_) {
      timed_ = !point_[time].empty();
      csv_->append(*timed_ ? "time," : "").append("lat,lon,ele,speed,course,hdop,accuracy,track\n");
    }
    csv_->append(row).append(std::to_string(track_)) += '\n';
  }

  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_;
  std::array<std::string, fields> point_;
  std::string bytes_;
  std::string text_;
  std::string first_skipped_;
  std::string cut_short_;
  std::string* csv_ = nullptr;
  std::exception_ptr fault_;
  std::optional<bool> timed_;  // as the first point is
  std::size_t unparsed_ = 0;
  long skipped_ = 0;
  long track_ = 0;
  int depth_ = 0;
  bool skips_bad_;
  bool begun_ = false;
  bool in_point_ = false;
};

}  // namespace

std::unique_ptr<Converter> read_gpx(Source& input, bool skips_bad) {
  return std::make_unique<GpxReader>(input, skips_bad);
}

}  // namespace tool
