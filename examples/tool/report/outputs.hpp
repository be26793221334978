#pragma once

#include <algorithm>
#include <list>

#include "tool/error.hpp"
#include "tool/report/output_file.hpp"

namespace tool {

/// The files of a run, and its verdict. No file takes its name until all are whole and the verdict is out.
class Outputs {
 public:
  struct Wish {
    const char* option;
    std::string path;  ///< Empty if it was not asked for.
  };

  /// Refuses a file that is one of the inputs, or that is wished twice. "-" among the inputs is standard input.
  Outputs(std::vector<std::string> inputs, const std::vector<Wish>& wishes) {
    if (std::ranges::count(inputs, "-") > 1) fail("only one of the logs can come from standard input");
    std::ranges::replace(inputs, std::string("-"), std::string("/dev/stdin"));
    for (const auto& [option, path] : wishes) {
      refuse_overwrite(path, option, inputs);
      inputs.push_back(path);
    }
  }

  OutputFile& open(const std::string& path) { return files_.emplace_back(path); }
  /// Null for an empty path.
  OutputFile* open_if_named(const std::string& path) { return path.empty() ? nullptr : &open(path); }

  void conclude(const std::string& verdict) {
    for (OutputFile& file : files_) file.finish();
    write_standard_error(verdict);
    for (OutputFile& file : files_) file.commit();
  }

 private:
  std::list<OutputFile> files_;
};

}  // namespace tool
