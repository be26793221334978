#pragma once

#include <string>

#include "tool/model/model.hpp"
#include "tool/model/toml_file.hpp"

namespace tool {

/// One table of a model file. Each way to read a key throws an Error that gives its place.
class Section {
 public:
  Section(const toml::node& node, std::string file, std::string title);

  /// Refuses any key but these.
  void allow(const Names& keys) const;
  bool has(const std::string& key) const { return table_->contains(key); }
  /// The key's place, or else the table's.
  std::string place(const std::string& key = "") const;
  [[noreturn]] void fail_at(const std::string& key, const std::string& cause) const;

  Section table(const std::string& key) const;
  std::vector<Section> tables(const std::string& key) const;

  double number(const std::string& key) const;
  int integer(const std::string& key, int least, int most) const;
  bool flag(const std::string& key) const;
  std::string text(const std::string& key) const;
  /// The index of the key's text among `choices`.
  std::size_t choice(const std::string& key, const Names& choices) const;
  /// Whether the value, or its first entry, is text.
  bool holds_text(const std::string& key) const;
  /// One name or a list of them.
  Names names(const std::string& key) const;
  /// A size of -1 is free. One number, or a flat list, will do where it fits.
  Matrix matrix(const std::string& key, Eigen::Index rows, Eigen::Index cols) const;
  support::Active channels(const std::string& key, int count) const;

 private:
  const toml::node& at(const std::string& key) const;
  std::vector<const toml::node*> entries(const toml::node& node, const std::string& key) const;
  double number_in(const toml::node& node, const std::string& key) const;
  std::string place_of(const toml::source_region& region) const;

  const toml::table* table_;
  std::string file_;
  std::string title_;
};

}  // namespace tool
