#include <deque>
#include <map>

#include "tool/formats/converter.hpp"
#include "tool/formats/json.hpp"
#include "tool/limits.hpp"
#include "tool/reader/cells.hpp"

namespace tool {
namespace {

/// The longest list of objects within a value, or null.
// NOLINTNEXTLINE(misc-no-recursion): no deeper than limits::kDepth.
const Json* longest_list(const Json& value) {
  if (value.is_array()) return value.size() > 1 && value.front().is_object() ? &value : nullptr;
  const Json* longest = nullptr;
  for (auto part = value.begin(); value.is_object() && part != value.end(); ++part) {
    const Json* list = longest_list(*part);
    if (list != nullptr && (longest == nullptr || list->size() > longest->size())) longest = list;
  }
  return longest;
}

/// Objects, one on each line or all in a list, as rows. A column's name is its path, such as position.x or accel.0.
/// The first records settle the columns.
class JsonRecords final : public Converter {
 public:
  JsonRecords(Source& input, bool skips_bad) : Converter(input, skips_bad, "record"), values_(input) {}

  bool stays_idle(int milliseconds) override { return values_.stays_idle(milliseconds); }
  long added_lines() const override { return 1; }

 private:
  struct Record {
    Json value;
    long line;
  };

  bool convert(std::string& csv) override {
    constexpr std::size_t kRecordsThatNameColumns = 1000;
    constexpr int kPauseMilliseconds = 20;
    const bool more = read_record();
    if (names_.empty()) {
      if (more && waiting_.size() < kRecordsThatNameColumns && !values_.stays_idle(kPauseMilliseconds)) return true;
      if (waiting_.size() == 1 && !more) open_document();
      write_header(csv);
    }
    for (; !waiting_.empty(); waiting_.pop_front()) write_row(waiting_.front(), csv);
    return more;
  }

  bool read_record() {
    try {
      auto value = values_.next();
      if (value) waiting_.push_back({std::move(*value), values_.line()});
      return value.has_value();
    } catch (const BadValue& fault) {
      skip_or_refuse(fmt::format("{}:{}: {}", name(), values_.line(), fault.what()));
      return true;
    }
  }

  /// The records of a document are numbered in place of lines.
  void open_document() {
    const Json* list = longest_list(waiting_.front().value);
    if (list == nullptr) return;
    long number = 0;
    for (const Json& record : *list) waiting_.push_back({record, ++number});
    waiting_.pop_front();
  }

  template <class Visit>  // NOLINTNEXTLINE(misc-no-recursion): no deeper than limits::kDepth.
  static void each_leaf(const Json& value, const std::string& path, const Visit& visit) {
    if (!value.is_structured()) return visit(path, value);
    for (const auto& part : value.items())
      each_leaf(part.value(), path.empty() ? part.key() : path + "." + part.key(), visit);
  }

  void write_header(std::string& csv) {
    std::string header;
    for (const Record& record : waiting_) {
      each_leaf(record.value, "", [&](const std::string& path, const Json& /*leaf*/) {
        if (names_.emplace(path, names_.size()).second) append_cell(header.append(","), text_of(path));
        if (names_.size() > limits::kColumns || header.size() > limits::kLineBytes)
          fail("{}:{}: more than the limit of {} columns", name(), record.line, limits::kColumns);
      });
    }
    if (!header.empty()) csv.append(header, 1) += '\n';
  }

  void write_row(const Record& record, std::string& csv) {
    std::vector<std::string> cells(names_.size());
    each_leaf(record.value, "", [&](const std::string& path, const Json& leaf) {
      if (const auto known = names_.find(path); known != names_.end()) cells[known->second] = text_of(leaf);
    });
    for (; lines_ + 1 < record.line; ++lines_) csv += '\n';
    for (const std::string& cell : cells) append_cell(csv.append(&cell == cells.data() ? "" : ","), cell);
    csv += '\n';
    ++lines_;
  }

  JsonValues values_;
  std::deque<Record> waiting_;
  std::map<std::string, std::size_t> names_;
  long lines_ = 0;
};

}  // namespace

std::unique_ptr<Converter> read_json_records(Source& input, bool skips_bad) {
  return std::make_unique<JsonRecords>(input, skips_bad);
}

}  // namespace tool
