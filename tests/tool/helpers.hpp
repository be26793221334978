#pragma once

#include <sys/wait.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>

#include "support/catch.hpp"
#include "support/columns.hpp"

namespace test {

inline std::string contents(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

inline bool has(const std::string& text, const std::string& part) { return text.find(part) != std::string::npos; }

struct Call {
  int code = 0;
  std::string out;
  std::string err;

  support::Columns columns() const { return support::read_columns(std::istringstream(out)).value(); }
  /// The first figure after "RMSE".
  double rmse() const { return std::stod(err.substr(err.find("RMSE ") + 5)); }
};

/// A temporary folder, in which the shell knows hvkf-filter as $tool.
class Folder {
 public:
  Folder() {
    std::string name = (std::filesystem::temp_directory_path() / "hvkf-test-XXXXXX").string();
    REQUIRE(mkdtemp(name.data()) != nullptr);
    path_ = name;
  }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  void write(const std::string& name, const std::string& text) const {
    std::ofstream(path_ / name, std::ios::binary) << text;
  }
  std::string read(const std::string& name) const { return contents(path_ / name); }
  long files() const { return std::distance(std::filesystem::directory_iterator(path_), {}); }

  Call shell(const std::string& command) const {
    const std::string line =
        "cd '" + path_.string() + "' && tool='" HVKF_TOOL "' && { " + command + "; } >stdout 2>stderr";
    const int status = std::system(line.c_str());
    return {WEXITSTATUS(status), read("stdout"), read("stderr")};
  }
  Call run(const std::string& arguments) const { return shell("\"$tool\" " + arguments); }

 private:
  std::filesystem::path path_;
};

inline constexpr const char* kPlanarProcess =
    "time = \"t\"\n[process]\nmodel = \"constant-velocity\"\naxes = 2\ndensity = 1\n";

inline std::string planar_model(const std::string& sd = "3") {
  return std::string(kPlanarProcess) + "[[sensor]]\nmodel = \"position\"\ncolumns = [\"e\", \"n\"]\nsd = " + sd + "\n";
}

inline std::string range_model() {
  return std::string(kPlanarProcess) +
         "[[sensor]]\nmodel = \"range\"\ncolumns = [\"range\"]\nanchor = [\"anchor_x\", \"anchor_y\", \"anchor_z\"]\n"
         "id = \"anchor_id\"\nheight = 1.0\nsd = 0.1\n";
}

}  // namespace test
