#include "tool/formats/xml.hpp"

#include <expat.h>

#include <exception>

#include "tool/limits.hpp"
#include "tool/reader/text.hpp"

namespace tool {
namespace {

/// Any code page that contains ASCII will do, since only numbers and times are taken from the file.
int describe_code_page(void* /*data*/, const char* name, XML_Encoding* page) {
  constexpr int kAscii = 128;
  constexpr int kReplacement = 0xFFFC;
  if (decoded("<a/>", name) != "<a/>") return XML_STATUS_ERROR;
  for (int byte = 0; byte < 2 * kAscii; ++byte) page->map[byte] = byte < kAscii ? byte : kReplacement;
  return XML_STATUS_OK;
}

/// A DOCTYPE is refused, so that there are no entities and nothing else is opened.
class XmlReader final : public TrackPoints {
 public:
  XmlReader(Source& input, bool skips_bad)
      : TrackPoints(input, skips_bad, "point"), parser_(XML_ParserCreate(nullptr), XML_ParserFree) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(parser_.get(), guarded<&XmlReader::open, const char*, const char**>,
                          guarded<&XmlReader::close, const char*>);
    XML_SetCharacterDataHandler(parser_.get(), guarded<&XmlReader::take_text, const char*, int>);
    XML_SetStartDoctypeDeclHandler(parser_.get(),
                                   guarded<&XmlReader::refuse_doctype, const char*, const char*, const char*, int>);
    XML_SetUnknownEncodingHandler(parser_.get(), describe_code_page, nullptr);
  }

 private:
  /// No exception may pass through the parser, which is C.
  template <auto Member, class... Values>
  static void guarded(void* data, Values... values) {
    auto& reader = *static_cast<XmlReader*>(data);
    reader.unparsed_ = 0;
    try {
      if (!reader.fault_) (reader.*Member)(values...);
    } catch (...) {
      reader.fault_ = std::current_exception();
      XML_StopParser(reader.parser_.get(), XML_FALSE);
    }
  }

  std::string place() const override { return fmt::format("{}:{}", name(), XML_GetCurrentLineNumber(parser_.get())); }

  static std::string_view without_prefix(std::string_view tag) { return tag.substr(tag.find(':') + 1); }

  bool find_points() override {
    bytes_.clear();
    const bool more = input().read(bytes_);
    if (!begun_) bytes_.erase(0, bytes_.find_first_not_of(" \t\r\n"));
    begun_ = begun_ || !bytes_.empty();
    unparsed_ += bytes_.size();
    const bool sound =
        XML_Parse(parser_.get(), bytes_.data(), static_cast<int>(bytes_.size()), more ? 0 : 1) == XML_STATUS_OK;
    if (fault_) std::rethrow_exception(fault_);
    if (unparsed_ > limits::kLineBytes)
      fail("{}: a tag is longer than the limit of {} bytes", place(), limits::kLineBytes);
    if (!sound) {
      const std::string cause = fmt::format("{}: the XML {}: {}", place(), more ? "is not well formed" : "is cut short",
                                            XML_ErrorString(XML_GetErrorCode(parser_.get())));
      if (!skips_bad() || !has_points())
        fail("{}{}", cause, has_points() ? "; --skip-bad keeps the points before that" : "");
      note(cause + "; the rest was skipped");
    }
    return more && sound;
  }

  void refuse_doctype(const char* /*name*/, const char* /*system*/, const char* /*public*/, int /*subset*/) {
    fail("{}: a DOCTYPE may define entities, and is refused; a track file has none", place());
  }

  void open(const char* tag, const char** attributes) {
    const std::string_view own = without_prefix(tag);
    if (!dialect_) {
      dialect_ = own == "gpx"                      ? gpx_dialect(*this)
                 : own == "TrainingCenterDatabase" ? tcx_dialect(*this)
                 : own == "kml"                    ? kml_dialect(*this)
                                                   : nullptr;
      if (!dialect_) fail("{}: this XML is not GPX, TCX or KML, but begins with {}", place(), in_quotes(own));
    }
    if (++depth_ > limits::kDepth) fail("{}: the XML is nested beyond the limit of {}", place(), limits::kDepth);
    text_.clear();
    dialect_->open(own, attributes);
  }

  void take_text(const char* text, int size) {
    constexpr std::size_t kLongest = 100;
    const std::string_view piece(text, static_cast<std::size_t>(size));
    for (const char c : piece) {
      const bool is_space = c == '\n' || is_blank(c);
      if (text_.size() < kLongest && !(is_space && text_.empty())) text_ += is_space ? ' ' : c;
    }
    dialect_->take_text(piece);
  }

  void close(const char* tag) {
    --depth_;
    dialect_->close(without_prefix(tag), trimmed(text_));
  }

  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_;
  std::unique_ptr<XmlDialect> dialect_;
  std::string bytes_;
  std::string text_;
  std::exception_ptr fault_;
  std::size_t unparsed_ = 0;
  int depth_ = 0;
  bool begun_ = false;
};

}  // namespace

std::unique_ptr<Converter> read_xml(Source& input, bool skips_bad) {
  return std::make_unique<XmlReader>(input, skips_bad);
}

}  // namespace tool
