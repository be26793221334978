#include "tool/model/section.hpp"

#include <algorithm>
#include <cmath>

#include "tool/error.hpp"
#include "tool/limits.hpp"

namespace tool {

Section::Section(const toml::node& node, std::string file, std::string title)
    : table_(node.as_table()), file_(std::move(file)), title_(std::move(title)) {
  if (table_ == nullptr) fail("{}: this must be a table, headed {}", place_of(node.source()), title_);
}

std::string Section::place_of(const toml::source_region& region) const {
  return fmt::format("{}:{}:{}", file_, std::max(region.begin.line, 1U), std::max(region.begin.column, 1U));
}

std::string Section::place(const std::string& key) const {
  return place_of(has(key) ? at(key).source() : table_->source());
}

void Section::fail_at(const std::string& key, const std::string& cause) const {
  fail("{}: {} {}", place(key), key, cause);
}

void Section::allow(const Names& keys) const {
  for (const auto& [key, value] : *table_) {
    if (std::find(keys.begin(), keys.end(), key.str()) != keys.end()) continue;
    fail("{}: {} has no key {}{}", place_of(key.source()), title_, in_quotes(key.str()), suggestion(key.str(), keys));
  }
}

const toml::node& Section::at(const std::string& key) const {
  const toml::node* node = table_->get(key);
  if (node == nullptr) fail("{}: {} needs {}", place_of(table_->source()), title_, in_quotes(key));
  return *node;
}

std::vector<const toml::node*> Section::entries(const toml::node& node, const std::string& key) const {
  const toml::array* list = node.as_array();
  if (list == nullptr) return {&node};
  if (list->size() > limits::kModelSize)
    fail_at(key, fmt::format("has more than the limit of {} entries", limits::kModelSize));
  std::vector<const toml::node*> found;
  for (const toml::node& entry : *list) found.push_back(&entry);
  return found;
}

Section Section::table(const std::string& key) const { return {at(key), file_, "[" + key + "]"}; }

std::vector<Section> Section::tables(const std::string& key) const {
  std::vector<Section> found;
  for (const toml::node* entry : entries(at(key), key)) found.emplace_back(*entry, file_, "[[" + key + "]]");
  if (found.empty()) fail_at(key, "must not be empty");
  return found;
}

double Section::number_in(const toml::node& node, const std::string& key) const {
  const double value = node.is_integer() ? static_cast<double>(node.as_integer()->get()) : node.value_or(std::nan(""));
  if (!node.is_number() || !std::isfinite(value))
    fail("{}: {} needs a finite number here", place_of(node.source()), key);
  return value;
}

double Section::number(const std::string& key) const { return number_in(at(key), key); }

int Section::integer(const std::string& key, int least, int most) const {
  const double value = number(key);
  if (value != std::floor(value) || value < least || value > most)
    fail_at(key, fmt::format("must be a whole number from {} to {}", least, most));
  return static_cast<int>(value);
}

bool Section::flag(const std::string& key) const {
  if (!at(key).is_boolean()) fail_at(key, "must be true or false");
  return at(key).as_boolean()->get();
}

std::string Section::text(const std::string& key) const {
  if (!at(key).is_string() || at(key).as_string()->get().empty()) fail_at(key, "must be a name in quotes");
  return at(key).as_string()->get();
}

std::size_t Section::choice(const std::string& key, const Names& choices) const {
  const auto found = std::find(choices.begin(), choices.end(), text(key));
  if (found == choices.end()) fail_at(key, "cannot be " + in_quotes(text(key)) + suggestion(text(key), choices));
  return static_cast<std::size_t>(found - choices.begin());
}

bool Section::holds_text(const std::string& key) const {
  const auto found = entries(at(key), key);
  return !found.empty() && found.front()->is_string();
}

Names Section::names(const std::string& key) const {
  Names found;
  for (const toml::node* entry : entries(at(key), key)) found.push_back(entry->value_or(std::string()));
  if (found.empty() || std::count(found.begin(), found.end(), "") > 0)
    fail_at(key, "must list names of columns, in quotes");
  return found;
}

Matrix Section::matrix(const std::string& key, Eigen::Index rows, Eigen::Index cols) const {
  const auto lines = entries(at(key), key);
  if (lines.empty() || entries(*lines.front(), key).empty()) fail_at(key, "must not be empty");
  Matrix found(std::ssize(lines), std::ssize(entries(*lines.front(), key)));
  Eigen::Index i = 0;
  for (const toml::node* line : lines) {
    const auto cells = entries(*line, key);
    if (std::ssize(cells) != found.cols()) {
      fail("{}: row {} of {} has {} entries, but its first has {}", place_of(line->source()), i + 1, key, cells.size(),
           found.cols());
    }
    for (Eigen::Index j = 0; j < found.cols(); ++j) found(i, j) = number_in(*cells[static_cast<std::size_t>(j)], key);
    ++i;
  }
  if (rows == 1 && !lines.front()->is_array()) found.transposeInPlace();
  if ((rows >= 0 && found.rows() != rows) || (cols >= 0 && found.cols() != cols)) {
    fail_at(key, fmt::format("is {} by {}, but must be {} by {}", found.rows(), found.cols(),
                             rows < 0 ? found.rows() : rows, cols < 0 ? found.cols() : cols));
  }
  return found;
}

support::Active Section::channels(const std::string& key, int count) const {
  if (at(key).is_boolean()) return flag(key);
  std::vector<int> listed;
  for (const toml::node* entry : entries(at(key), key)) {
    const double channel = entry->value_or(-1.0);
    if (!at(key).is_array() || !(channel >= 0 && channel < count) || channel != std::floor(channel)) {
      fail_at(key, fmt::format("must be true, false, or a list of channels from 0 to {}", count - 1));
    }
    listed.push_back(static_cast<int>(channel));
  }
  return listed;
}

}  // namespace tool
