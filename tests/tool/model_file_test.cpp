#include "tool/model/model_file.hpp"

#include "tool/error.hpp"
#include "tool/helpers.hpp"
#include "tool/reader/text.hpp"

namespace test {
namespace {

std::string verdict_on(const std::string& text) {
  try {
    tool::TextSource source("m.toml", text);
    check(read_model(source));
    return "ok";
  } catch (const tool::Error& fault) {
    return fault.what();
  }
}

constexpr const char* kByMatrices = R"(filter = "hohvkf"
[options]
rho = 0.9
[process]
A = [[1, 0.1], [0, 1]]
B = [[0.005], [0.1]]
x0 = [0, 0]
P0 = [[1, 0], [0, 1]]
[[sensor]]
columns = ["y"]
C = [[1, 0]]
D = [[1]]
)";

TEST_CASE("A bad model is reported with its line and cause", "[model-file]") {
  const auto [from, to, message] = GENERATE(table<std::string, std::string, std::string>({
      {"rho = 0.9", "rho = 1", "ok"},
      {"filter", "\xEF\xBB\xBF# caf\xE9\r\nfilter", "ok"},
      {"rho = 0.9", "nu = -1\nwindow = 3", "ok"},
      {"rho = 0.9", "rho = 1\xC3\xA9", "m.toml:3:"},
      {"rho = 0.9", "rho = = 1", "m.toml:3:"},
      {"rho = 0.9", "rho = [}", "m.toml:3:"},
      {"rho = 0.9", "rho = 2024-02-29Tx", "m.toml:3:"},
      {"rho = 0.9", "loss = \"\"\"a\\\n \xC3\xA9\"\"\"", "m.toml:3: a backslash comes before a character beyond ASCII"},
      {"[options]", "[=options]", "m.toml:2:2:"},
      {"[options]", "[\xC3\xA9]", "m.toml:2:2:"},
      {"rho = 0.9", "roh = 0.9", R"(m.toml:3:1: [options] has no key "roh"; did you mean "rho"?)"},
      {"rho = 0.9", "rho = 1.5", "m.toml:3:7: rho: rho must lie in (0, 1]"},
      {"rho = 0.9", "rho = \"high\"", "m.toml:3:7: rho needs a finite number"},
      {"rho = 0.9", "gamma = 1.2", "m.toml:3:9: gamma: phi must sum to 1 and give a stable tracker"},
      {"rho = 0.9", "window = 100000", "m.toml:3:10: window must be a whole number from 1 to 1000"},
      {"hohvkf", "hohvfk", R"(did you mean "hohvkf"?)"},
      {"[0, 1]]\nB", "[0]]\nB", "m.toml:5:16: row 2 of A has 1 entries"},
      {"0.005", "nan", "m.toml:6:7: B needs a finite number"},
      {"P0 = [[1, 0], [0, 1]]", "P0 = [[1, 2], [2, 1]]", "m.toml:8:6: P0: a covariance is not positive"},
      {"C = [[1, 0]]", "C = [[1, 0, 0]]", "m.toml:11:5: C is 1 by 3, but must be 1 by 2"},
      {"C = [[1, 0]]", "", R"(m.toml:9:1: [[sensor]] needs "C")"},
      {"D = [[1]]", "D = [[0]]", "m.toml:12:5: D must be invertible"},
      {"D = [[1]]", "D = 1\nadapt = [1]", "m.toml:13:9: adapt must be true, false, or a list of channels from 0 to 0"},
  }));
  const std::string said = verdict_on(tool::replaced(kByMatrices, from, to));
  CAPTURE(to, said);
  CHECK((message == "ok" ? said == "ok" : has(said, message)));
}

TEST_CASE("A named model is checked against its sensors", "[model-file]") {
  CHECK(verdict_on(planar_model()) == "ok");
  CHECK(has(verdict_on(planar_model("0")), "m.toml:9:6: sd must be positive"));
  CHECK(has(verdict_on(tool::replaced(planar_model(), "axes = 2", "axes = 3")), "columns must name 3 columns"));
  CHECK(has(verdict_on(tool::replaced(planar_model(), "axes = 2", "axes = 1e9")), "from 1 to 50"));
  CHECK(has(verdict_on(tool::replaced(range_model(), "height = 1.0", "")), "or 3 with the tag's height"));
}

TEST_CASE("The models in the manual are valid", "[model-file]") {
  const std::string page = contents(HVKF_SOURCE_DIR "/docs/tool.md");
  int count = 0;
  for (auto at = page.find("```toml\n"); at != std::string::npos; at = page.find("```toml\n", at + 1), ++count) {
    CHECK(verdict_on(page.substr(at + 8, page.find("```", at + 8) - at - 8)) == "ok");
  }
  CHECK(count >= 2);
}

}  // namespace
}  // namespace test
