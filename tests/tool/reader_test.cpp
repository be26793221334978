#include "support/random.hpp"
#include "tool/helpers.hpp"
#include "tool/read_all.hpp"

namespace test {
namespace {

using namespace std::string_literals;
using Form = std::pair<const char*, std::string>;

constexpr const char* kClean = "t,e,n\n0,1.5,-2\n0.5,,1234.25\n";
constexpr const char* kRead = "0 1.5 -2;0.5 nan 1234.25;";

std::string widened(const std::string& ascii, std::size_t width, bool big_endian, bool marked) {
  std::string out;
  for (std::size_t i = marked ? 0 : 1; i <= ascii.size(); ++i) {
    std::string unit = i == 0 ? "\xFF\xFE" : ascii.substr(i - 1, 1);
    unit.resize(width, 0);
    out += big_endian ? std::string(unit.rbegin(), unit.rend()) : unit;
  }
  return out;
}

TEST_CASE("Every form of a file reads as the clean one", "[reader]") {
  const auto [name, bytes] = GENERATE(values<Form>({
      {"clean", kClean},
      {"byte-order mark", "\xEF\xBB\xBF"s + kClean},
      {"UTF-16 with a mark", widened(kClean, 2, false, true)},
      {"UTF-16 without", widened(kClean, 2, false, false)},
      {"big-endian UTF-16", widened(kClean, 2, true, true)},
      {"big-endian UTF-16 without a mark", widened(kClean, 2, true, false)},
      {"UTF-32", widened(kClean, 4, false, true)},
      {"Windows-1252",
       "Me\xDF"
       "fahrt 20\xB0\nt,e,n,H\xF6he\n0,1.5,-2,\xE9\n0.5,,1234.25,1\n"},
      {"CR LF", "t,e,n\r\n0,1.5,-2\r\n0.5,,1234.25\r\n"},
      {"CR, and none at the end", "t,e,n\r0,1.5,-2\r0.5,,1234.25"},
      {"mixed endings", "t,e,n\r\r\n0,1.5,-2\n0.5,,1234.25\r\n\x1A"},
      {"semicolons", "t;e;n\n0;1.5;-2\n0.5;;1234.25\n"},
      {"decimal commas", "sep=;\nt;e;n\n0;1,5;-2\n0,5;;1.234,25\n"},
      {"tabs and decimal commas", "t\te\tn\n0,000\t1,500\t-2\n0,5\t\t1\u00A0234,25\n"},
      {"bars", "t|e|n\n0|1.5|-2\n0.5||1234.25\n"},
      {"aligned by spaces", "  t    e   n \n---  ---  ---\n  0  1.5  -2\n0.5  NA  1234.25 \n"},
      {"quotes", "\"t\",\"e\",\"n\"\n\"0\",\"1.5\",\"-2\"\n\"0.5\",\"\",\"1,234.25\"\n"},
      {"decimal commas in quotes", "t,e,n\n0,\"1,5\",-2\n\"0,5\",,\"1234,25\"\n"},
      {"a note over two lines", "t,e,note,n\n0,1.5,\"a, \"\"b\"\"\nc\",-2\n0.5,,,1234.25\n"},
      {"case and spaces", " Time , E ,N\n0, 1.5 , -2\n0.5, ,1234.25\n"},
      {"units in the header", "time [ms],e (m),n (m)\n0,1.5,-2\n500,,1234.25\n"},
      {"a unit in the name", "t_us,e,n\n0,1.5,-2\n500000,,1234.25\n"},
      {"a row of units", "t,e,n\nms,m,m\n0,1.5,-2\n500,,1234.25\n"},
      {"dashes for units", "t,e,n\n,-,-\n0,1.5,-2\n0.5,,1234.25\n"},
      {"titles", "Log of e and n\nDate: 2024-01-01, 12:00\n\n"s + kClean},
      {"comments", "# t in s\nt,e,n\n# e and n in m\n0,1.5,-2\n% more\n// and more\n0.5,,1234.25\n"},
      {"a header in a comment", "# t e n\n0.0e+00 1.5e+00 -2e0\n5.0e-01 nan 1.23425e+03\n"},
      {"empty rows", "\n,,\nt,e,n\n\n,,\n0,1.5,-2\n  \n,,\n0.5,,1234.25\n,,\n\n"},
      {"a separator at the end", "t,e,n,\n0,1.5,-2\n0.5,,1234.25,,\n"},
      {"two files joined", "t,e,n\n0,1.5,-2\n\xEF\xBB\xBFt,e,n\n0.5,,1234.25\n"},
      {"signs", "t,e,n\n+0,+1.5,\u22122\n.5,NaN,1234.25\n"},
      {"a spreadsheet's gap first", "e,t,n\n1.5,0,-2\n#N/A,0.5,1234.25\n"},
      {"ISO times", "t,e,n\n1970-01-01T00:00:00Z,1.5,-2\n1970-01-01T01:00:00.5+01:00,null,1234.25\n"},
      {"a line break in a name", "t,\"e\n(m)\",n\n0,1.5,-2\n0.5,,1234.25\n"},
      {"a unit in each cell", "t,e,n\n0,1.5,-2 m\n0.5,unavailable,1234.25 m\n"},
      {"labels and no header", "t=0 e: 1.5 n: -2\nt=0.5 e: nan n: 1234.25\n"},
      {"seconds and their parts", "sec,nanosec,e,n\n0,0,1.5,-2\n0,500000000,,1234.25\n"},
      {"times of day", "t,e,n\n00:00:00,1.5,-2\n00:00:00.500,N/A,1234.25\n"},
  }));
  CAPTURE(name);
  CHECK(read_all(bytes) == kRead);
  CHECK(read_all(bytes, {}, {}, 1) == kRead);
}

TEST_CASE("A name is found in a legacy code page", "[reader]") {
  CHECK(read_all("H\xD6HE,n\n1,2\n", {}, {}, 64, "höhe") == " 1 2;");
  CHECK(read_all("\xE2\xEE\xF1\xF2\xEE\xEA,n\n1,2\n", {}, {}, 64, "восток") == " 1 2;");
  CHECK(read_all("\x93\x8C,n\n1,2\n", {}, {}, 64, "東") == " 1 2;");
}

TEST_CASE("Times lose no digit", "[reader]") {
  const auto [cell, seconds] = GENERATE(values<Form>({{"1700000000.123456789", "1700000000.123456789"},
                                                      {"1700000000123", "1700000000.123"},
                                                      {"1700000000123456", "1700000000.123456"},
                                                      {"1700000000123456789", "1700000000.123456789"},
                                                      {"1.700000000123456789e18", "1700000000.123456789"},
                                                      {"2023-11-14 22:13:20.123456789", "1700000000.123456789"},
                                                      {"20231114T171320-0500", "1700000000"},
                                                      {"11/14/2023 10:13:20 PM", "1700000000"},
                                                      {"14.11.2023 22:13:20", "1700000000"},
                                                      {"14 Nov 2023 22:13:20", "1700000000"},
                                                      {"Tue, November 14, 2023 10:13:20 PM", "1700000000"},
                                                      {"2023-318T22:13.5", "1700000010"},
                                                      {"2023/11/14/22:13:20", "1700000000"},
                                                      {"20231114221320", "1700000000"},
                                                      {"2024-02-29", "1709164800"},
                                                      {"-0.25", "-0.25"}}));
  CHECK(read_all("t,e,n\n"s + '"' + cell + "\",1,2\n") == seconds + " 1 2;");
  CHECK(tool::parse_seconds("1700000000.000000002")->since(*tool::parse_seconds("1700000000.000000001")) == 1e-9);
  CHECK(read_all("t,e,n\n23:59:59,1,2\n00:00:01,1,2\n") == "86399 1 2;86401 1 2;");
  CHECK(read_all("t,e,n\n23:59:58,1,2\n00:00:01,1,2\n23:59:59,1,2\n00:00:02,1,2\n") ==
        "86398 1 2;86401 1 2;86399 1 2;86402 1 2;");
  CHECK(read_all("t,e,n\n235958,1,2\n235959,1,2\n000000,1,2\n") == "86398 1 2;86399 1 2;86400 1 2;");
}

TEST_CASE("What is in doubt is refused, and an option settles it", "[reader]") {
  const std::string date = "t,e,n\n01/02/1970,1,2\n";
  CHECK(has(read_all(date), "--date-order"));
  CHECK(read_all(date, {}, {.order = tool::DateOrder::month_first}) == "86400 1 2;");
  CHECK(read_all(date, {}, {.order = tool::DateOrder::day_first}) == "2678400 1 2;");
  CHECK(has(read_all("t,e,n\n52000000000,1,2\n"), "--time-unit"));
  CHECK(has(read_all("t,e,n\n0,1,2\n10000,1,2\n"), "--time-unit"));
  CHECK(read_all("t,e,n\n52000000000,1,2\n", {}, {.exponent = -9}) == "52 1 2;");
  const std::string serial = "t,e,n\n45365.5,1,2\n45365.50001,1,2\n";
  CHECK(has(read_all(serial), "--time-unit days"));
  CHECK(read_all(serial, {}, {.in_days = true}) == "3919579200 1 2;3919579200.864 1 2;");
  CHECK(read_all("t [days],e,n\n-0.25,1,2\n1e-12,1,2\n") == "-21600 1 2;0.0000000864 1 2;");
  const std::string two_parts = "t,e,n\n03:07.5,1,2\n";
  CHECK(has(read_all(two_parts), "--time-unit mm:ss or hh:mm"));
  CHECK(read_all(two_parts, {}, {.clock = tool::ClockForm::minutes_seconds}) == "187.5 1 2;");
  CHECK(read_all(two_parts, {}, {.clock = tool::ClockForm::hours_minutes}) == "11250 1 2;");
  CHECK(has(read_all("t,e,n\n0,1,2 V\n1,1,2 V\n2,1,2 mV\n"), "other words than the rows before"));
  const std::string comma = "e\tn\n1,234\t2\n";
  CHECK(has(read_all(comma), "--decimal"));
  CHECK(read_all(comma, {.decimal = tool::Decimal::comma}) == " 1.234 2;");
  CHECK(read_all(comma, {.decimal = tool::Decimal::point}) == " 1234 2;");
  CHECK(has(read_all("0,1,2\n"), "--header"));
  CHECK(read_all("0,1,2\n", {.header = {"t", "e", "n"}}) == "0 1 2;");
}

TEST_CASE("With no times, a row of empty cells is a step with nothing measured", "[reader]") {
  CHECK(read_all("e,n\n1,2\n,\n\n,\n3,4\n,\n") == " 1 2; nan nan; nan nan; 3 4;");
  CHECK(read_all("e,n\n-,-\n1,2\n-,-\n3,4\n") == " 1 2; nan nan; 3 4;");  // The first dashes pass for units.
}

TEST_CASE("A fault is reported with its place and cause", "[reader]") {
  const auto [message, bytes] = GENERATE(values<Form>({
      {"log is empty", "\n"},
      {"log:1: there is no column \"n\"; did you mean \"nn\"?", "t,e,nn\n0,1,2\n"},
      {"log:1: columns 2 and 4 are both \"e\"", "t,e,n,e\n0,1,2,3\n"},
      {"log:3: column 2 (\"e\"): \"1.2.3\" is not a number", "t,e,n\n0,1,2\n1,1.2.3,2\n"},
      {"log:2: column 3 (\"n\"): \"2 m\" is not a number", "t,e,n\n0,1,2 m\n"},
      {"log:3: the row has 2 cells, but the header on line 1 has 3", "t,e,n\n0,1,2\n1,1"},
      {"log:2: the row has 5 cells", "t,e,n\n0,1,5,2,5\n0,1,2\n"},
      {"log:3: column 2 (\"e\"): \"1,5\" has a comma", "t;e;n\n0;1.5;2\n1;1,5;2\n"},
      {"log:2: column 2: a quote is never closed", "t,e,n\n0,\"1,2\n1,1,2\n"},
      {"log:2: column 1 (\"t\"): \"2023-02-29\" is not a time", "t,e,n\n2023-02-29,1,2\n"},
      {"log:3: column 1 (\"t\"): the time is missing", "t,e,n\n0,1,2\n,1,2\n"},
      {"log:3: column 1 (\"t\"): \"#DIV/0!\" is not a time", "t,e,n\n0,1,2\n#DIV/0!,1,2\n"},
      {"do not both have a time zone", "t,e,n\n2024-01-01 00:00Z,1,2\n2024-01-01 00:01,1,2\n"},
      {"log:3: a zero byte", "t,e,n\n0,1,2\n\0\n"s},
      {"is not valid UTF-16LE", widened(kClean, 2, false, true) + "1"},
      {"compressed", "\x1F\x8B\x08"},
      {"save it as CSV", "PK\x03\x04"},
      {"log:1: the line is longer than the limit", std::string(2000000, 'e')},
      {"log:1: more than the limit of 10000 columns", std::string(20000, ',')},
  }));
  const std::string said = read_all(bytes);
  CAPTURE(message, said);
  CHECK(has(said, message));
}

TEST_CASE("Damaged files give rows or a message with the file's name", "[reader]") {
  support::Random random(1);
  const std::string alphabet = "0123456789,;. \t\r\n\"'#-+eEn:/T\xFF\xC3"s + '\0';
  const auto pick = [&](std::size_t count) {
    return static_cast<std::size_t>(random.uniform() * static_cast<double>(count));
  };
  for (int trial = 0; trial < 3000; ++trial) {
    std::string bytes = trial % 2 == 0 ? kClean : "t;e;n\n2024-01-01T00:00:00.5Z;1,5;\"2\"\n";
    for (int edit = 0; edit <= trial % 4; ++edit)
      bytes.replace(pick(bytes.size()), pick(2), 1, alphabet[pick(alphabet.size())]);
    const std::string said = read_all(bytes);
    CAPTURE(bytes, said);
    REQUIRE((said.empty() || said.starts_with("log") || said.ends_with(';')));
  }
}

}  // namespace
}  // namespace test
