#include "tool/report/writers.hpp"

#include "support/chart.hpp"
#include "tool/error.hpp"
#include "tool/reader/text.hpp"

namespace tool {
namespace {

class CsvWriter final : public Writer {
 public:
  explicit CsvWriter(const Writing& writing) : Writer(writing.file), with_(writing) {
    for (const SensorSpec& sensor : with_.model.sensors) {
      for (Eigen::Index i = 0; !sensor.is_extra && i < std::ssize(sensor.columns); ++i)
        channels_.push_back({&sensor, i});
    }
    with_.model.join ? name_joined_columns() : name_states();
    for (const char* stem : {"innovation", "outlier"}) add_names(stem, with_.diagnostics ? std::ssize(channels_) : 0);
    if (adds_track()) add_name(name_in_log(with_.model.by));
    out().end_line();
  }

  void add(const Row& row, const Outcome& outcome) override {
    const Shown& shown = with_.presenter.show(outcome);
    with_.model.join ? add_joined(row, outcome, shown) : add_states(row, outcome, shown);
    for (const auto member : {&Channel::normalised, &Channel::outlier}) {
      for (std::size_t i = 0; with_.diagnostics && i < channels_.size(); ++i) out().add(outcome.channels[i].*member);
    }
    if (adds_track()) append_cell(out().text().append(","), row.track_name);
    out().end_line();
  }

 private:
  bool adds_track() const { return !with_.model.by.empty() && with_.model.shows_by && !with_.model.join; }
  std::string name_in_log(const std::string& name) const {
    return with_.rows.table().name_of(with_.rows.table().column(name));
  }
  void add_name(const std::string& name) { append_cell(out().text().append(","), name); }
  void add_names(const std::string& stem, Eigen::Index count) {
    for (Eigen::Index i = 0; i < count; ++i) add_name(stem + std::to_string(i));
  }

  void name_states() {
    out().text() += "t";
    add_names("x", with_.model.states());
    add_names("sd", with_.model.states());
    add_names("scale_w", with_.model.noises());
    add_names("scale_v", std::ssize(channels_));
    add_name("status");
  }

  void add_states(const Row& row, const Outcome& outcome, const Shown& shown) {
    row.time.write(out().text());
    for (const Vector* values : {&shown.x, &shown.sd, &outcome.process_scales}) {
      for (const double value : *values) out().add(value);
    }
    for (std::size_t i = 0; i < channels_.size(); ++i) out().add(outcome.channels[i].scale);
    out().text().append(",").append(hvkf::name(outcome.status));
  }

  void name_joined_columns() {
    for (const std::string& name : with_.rows.table().header().names) add_name(name);
    out().text().erase(0, 1);
    for (const auto& [sensor, entry] : channels_) {
      for (const char* suffix : {"_estimate", "_sd", "_rate"})
        add_name(name_in_log(sensor->columns[static_cast<std::size_t>(entry)]) + suffix);
    }
  }

  /// A rate is known where the column is a state of a named model that has the next derivative too.
  void add_joined(const Row& row, const Outcome& outcome, const Shown& shown) {
    const double unknown = std::nan("");
    out().text() += row.cells;
    for (std::size_t i = 0; i < channels_.size(); ++i) {
      const Channel& channel = outcome.channels[i];
      const Eigen::Index state = channels_[i].first->state_of(channels_[i].second);
      const bool is_fitted = outcome.estimated && std::isfinite(channel.fitted_sd);
      const Eigen::Index rate = state >= 0 && with_.model.motion ? state + with_.model.motion->axes() : shown.x.size();
      out().add(state >= 0 ? shown.x[state] : is_fitted ? with_.presenter.wrapped(i, channel.fitted) : unknown);
      out().add(state >= 0 ? shown.sd[state] : is_fitted ? channel.fitted_sd : unknown);
      out().add(rate < shown.x.size() && !std::isnan(shown.x[state]) ? shown.x[rate] : unknown);
    }
  }

  Writing with_;
  std::vector<std::pair<const SensorSpec*, Eigen::Index>> channels_;
};

class GpxWriter final : public Writer {
 public:
  explicit GpxWriter(const Writing& writing) : Writer(writing.file), with_(writing) {
    out().text() =
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
        "<gpx version=\"1.1\" creator=\"hvkf-filter\" xmlns=\"http://www.topografix.com/GPX/1/1\">\n";
  }

  /// A row with no fix gets no point.
  void add(const Row& row, const Outcome& outcome) override {
    constexpr std::int64_t kYear1980 = 315532800;  // An earlier time is taken to count from something else.
    constexpr std::int64_t kYear10000 = 253402300800;
    if (row.track >= held_.size()) held_.resize(row.track + 1);
    Held& held = held_[row.track];
    std::string& text = row.track == 0 ? out().text() : held.text;
    if (row.begins && !std::exchange(held.begun, true)) {
      const std::string name = with_.model.shows_by ? support::escaped(as_utf8(row.track_name)) : "";
      text += name.empty() ? "<trk><trkseg>\n" : "<trk><name>" + name + "</name><trkseg>\n";
    } else if (row.begins) {
      text += "</trkseg><trkseg>\n";
    }
    const Vector& x = with_.presenter.show(outcome).x;
    const Geography& axes = *with_.model.geography;
    if (outcome.status != hvkf::Status::ok || std::isnan(x[axes.latitude])) return;
    const auto to = std::back_inserter(text);
    fmt::format_to(to, R"(<trkpt lat="{:.9f}" lon="{:.9f}">)", x[axes.latitude] / axes.degree,
                   std::remainder(x[axes.longitude] / axes.degree, 360));
    if (std::isfinite(row.height)) fmt::format_to(to, "<ele>{:.3f}</ele>", row.height);
    if (row.time.seconds >= kYear1980 && row.time.seconds < kYear10000) {
      to_utc(row.time, with_.time_scale).write_date(text.append("<time>"));
      text += "</time>";
    }
    text += "</trkpt>";
    row.track == 0 ? out().end_line() : void(text += '\n');
  }

  void end() override {
    for (const Held& held : held_) {
      if (held.begun) out().text().append(held.text).append("</trkseg></trk>\n");
      flush();
    }
    out().text() += "</gpx>\n";
  }

 private:
  struct Held {
    std::string text;
    bool begun = false;
  };

  Writing with_;
  std::vector<Held> held_;
};

}  // namespace

std::unique_ptr<Writer> make_csv_writer(const Writing& writing) { return std::make_unique<CsvWriter>(writing); }

std::unique_ptr<Writer> make_gpx_writer(const Writing& writing) {
  if (!writing.model.geography) fail("--out: GPX holds places, so the filtered columns must be latitude and longitude");
  return std::make_unique<GpxWriter>(writing);
}

}  // namespace tool
