#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace tool {

/// A file that takes its name only once it is whole, so that a failed run leaves an earlier one as it was.
/// Standard output ("-"), devices and pipes are written as the run goes.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view text);
  void commit();

 private:
  [[noreturn]] void report() const;

  std::string name_;
  std::filesystem::path target_;
  std::string draft_;
  int descriptor_ = -1;
};

}  // namespace tool
