#include "inertial/gnss_log.hpp"

#include "tool/formats/log_file.hpp"
#include "tool/geo/names.hpp"
#include "tool/reader/time_choice.hpp"

namespace inertial {
namespace {

using tool::fail;
using Spellings = std::initializer_list<std::string_view>;

/// The first pair of names that the file has for its horizontal position.
Names position_names(tool::PeekedSource& source, const tool::TableOptions& options) {
  const auto headers = possible_headers(source, options);
  for (const Names& names :
       {Names{"n", "e"}, {"lat", "lon"}, {"lat", "lng"}, {"latitude", "longitude"}, {"north", "east"}}) {
    if (std::ranges::any_of(headers, [&](const tool::Header& header) { return header.count_of(names) == 2; }))
      return names;
  }
  try {
    const tool::Table table(source, {"n", "e"}, options);
  } catch (const tool::Error& fault) {
    fail("{}. Fixes have the columns n, e and d, or latitude, longitude and height", fault.what());
  }
  fail("{} has too much above its header", source.name());
}

/// Reads a fix from each row of a table.
class FixReader {
 public:
  FixReader(tool::Table& table, bool has_course) : table_(table) {
    const auto find = [&](Spellings spellings) { return tool::index_of_any(table.header().names, spellings); };
    const auto triad = [&](Spellings east, Spellings north, Spellings up, Spellings down) {
      return Triad{find(east), find(north), find(down) >= 0 ? find(down) : find(up), find(down) >= 0};
    };
    position_ =
        triad({"e", "east", "e-baseline"}, {"n", "north", "n-baseline"}, {"u", "up", "u-baseline"}, {"d", "down"});
    geographic_ = position_.east < 0 || position_.north < 0;
    if (geographic_) {
      position_ =
          triad({"lon", "lng", "longitude"}, {"lat", "latitude"}, {"height", "h", "alt", "altitude", "ele"}, {});
    }
    velocity_ = triad({"ve"}, {"vn"}, {"vu"}, {"vd"});
    position_sd_ = triad({"sde", "sdy"}, {"sdn", "sdx"}, {"sdu", "sdd", "sdz"}, {});
    velocity_sd_ = triad({"sdve"}, {"sdvn"}, {"sdvu", "sdvd"}, {});
    if (has_course) polar_ = triad({"speed"}, {"course"}, {}, {});
  }

  bool states_sd() const { return position_sd_.north >= 0; }
  bool has_height() const { return position_.vertical >= 0; }

  hvkf::Fix<> read(GnssLog& log) {
    const auto positive = [](double sd) { return sd > 0 ? sd : std::nan(""); };
    hvkf::Fix<> fix{read(position_), read(velocity_), read(position_sd_).unaryExpr(positive),
                    read(velocity_sd_).unaryExpr(positive)};
    if (const Eigen::Vector3d polar = read(polar_); polar.head<2>().allFinite())
      fix.velocity.head<2>() << polar[0] * std::sin(polar[1] * kDegree), polar[0] * std::cos(polar[1] * kDegree);
    if (geographic_) flatten(fix, log);
    return fix;
  }

 private:
  struct Triad {
    int east = -1;
    int north = -1;
    int vertical = -1;
    bool is_down = false;
  };

  Eigen::Vector3d read(const Triad& triad) {
    const auto number = [&](int column) { return column < 0 ? std::nan("") : table_.number(column); };
    return {number(triad.east), number(triad.north), number(triad.vertical) * (triad.is_down ? -1 : 1)};
  }

  void flatten(hvkf::Fix<>& fix, GnssLog& log) const {
    const tool::Place place{fix.position.y(), fix.position.x()};
    if (std::abs(place.latitude) > 90 || std::abs(place.longitude) > 360)
      table_.fail_at(position_.north, "this place is out of range for degrees");
    if (std::isnan(place.latitude + place.longitude) || (place.latitude == 0 && place.longitude == 0)) {
      fix = {};
      return;
    }
    if (!log.plane) {
      log.plane = {{place}};
      log.first_height = std::isfinite(fix.position.z()) ? fix.position.z() : 0;
    }
    const tool::Spot spot = log.plane->spot_of(place);
    const auto velocity = tool::NorthEast{fix.velocity.y(), fix.velocity.x()}.turned(spot.turn);
    fix.position = {spot.at.east, spot.at.north, fix.position.z() - log.first_height};
    fix.velocity.head<2>() << velocity.east, velocity.north;
  }

  tool::Table& table_;
  Triad position_;
  Triad velocity_;
  Triad position_sd_;
  Triad velocity_sd_;
  Triad polar_;
  bool geographic_ = false;
};

}  // namespace

GnssLog read_gnss(const Request& request) {
  tool::FileSource file(request.gnss);
  tool::LogFile any(file, {.decimal = request.table.decimal, .skip_bad = request.table.skip_bad}, true);
  tool::PeekedSource source(any.source());
  const bool is_table = any.is_table();
  const Names names = is_table ? position_names(source, any.options()) : any.position_columns();
  tool::Table table(source, names, any.options());
  auto times = choose_time(table, {.options = is_table ? request.time : tool::TimeOptions{}}).times;
  if (!times) fail("{} has no column that is named like a time, such as t", file.name());

  GnssLog log{file.name()};
  FixReader reader(table, !is_table);
  while (table.next([&] { log.fixes.push_back({times->read(), reader.read(log), log.fixes.size()}); })) continue;
  if (log.fixes.empty()) fail("{} has no rows under its header", file.name());
  std::ranges::sort(log.fixes, {}, [](const GnssLog::Entry& entry) { return std::pair(entry.time, entry.row); });
  for (const Names& notes : {any.notes(), table.notes()}) log.notes.insert(log.notes.end(), notes.begin(), notes.end());
  if (!reader.states_sd()) {
    log.notes.push_back(fmt::format("the fixes state no sd, so it was learned from {:g} m on; --position-sd sets that",
                                    request.navigation.position_sd));
  }
  if (!reader.has_height()) log.notes.emplace_back("the fixes have no height, so d and vd drift");
  return log;
}

}  // namespace inertial
