#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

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
  /// Puts the data on the disk and closes the file, which is where a full disk may first show.
  void finish();
  void commit();

 private:
  [[noreturn]] void report() const;

  std::string name_;
  std::filesystem::path target_;
  std::string draft_;
  int descriptor_ = -1;
};

/// These wait where the stream is full, and throw an Error where it fails.
void write_standard_output(std::string_view text);
void write_standard_error(std::string_view text);

/// Refuses an output that is one of the other files of a run.
void refuse_overwrite(const std::string& output, const char* option, const std::vector<std::string>& others);

}  // namespace tool
