#include <deque>
#include <filesystem>

#include "inertial/feeder.hpp"
#include "inertial/picture.hpp"
#include "inertial/writer.hpp"
#include "tool/report/progress.hpp"

namespace inertial {

void filter_logs(const Request& request) {
  using Estimate = hvkf::NavigationEstimate<>;
  Names others = request.imu;
  others.insert(others.end(), request.aiding.begin(), request.aiding.end());
  others.push_back(request.gnss);
  if (std::ranges::count(others, "-") > 1) tool::fail("only one of the logs can come from standard input");
  std::ranges::replace(others, std::string("-"), std::string("/dev/stdin"));
  tool::refuse_overwrite(request.saved_calibration, "--save-calibration", others);
  others.insert(others.end(), {request.calibration, request.saved_calibration});
  tool::refuse_overwrite(request.out, "--out", others);
  others.push_back(request.out);
  tool::refuse_overwrite(request.plot, "--plot", others);

  ImuLog imu(request);
  tool::FileSource& source = imu.file().source();
  const auto gnss = request.gnss.empty() ? nullptr : std::make_unique<GnssLog>(read_gnss(request));
  const AidingLog aiding = read_aiding(request);
  Feeder feeder(request, imu, gnss.get(), aiding);

  tool::OutputFile file(request.out);
  const auto plot_file = request.plot.empty() ? nullptr : std::make_unique<tool::OutputFile>(request.plot);
  const auto saved_file =
      request.saved_calibration.empty() ? nullptr : std::make_unique<tool::OutputFile>(request.saved_calibration);
  Writer writer(file, request, gnss.get(), feeder.navigates());
  Picture picture(request.north_east_down);
  const auto report = [&](const tool::Timestamp& time, const Estimate& estimate) {
    writer.add(time, estimate);
    if (plot_file) picture.add(feeder.since_first(time), estimate);
  };
  std::string summary;
  {
    tool::Progress progress(request.out == "-");
    source.before_reading([&] {
      if (!request.smooth) writer.flush();
      progress.show(feeder.rows(), source.progress());
    });
    std::deque<std::pair<tool::Timestamp, bool>> waiting;  // for the smoother: each row's time, and whether it was used
    for (ImuRow row; imu.next(row);) {
      const bool used = feeder.take(row);
      if (plot_file && used) picture.add_input(feeder.since_first(row.time), row.values[kGyro], row.values[kAccel]);
      request.smooth ? void(waiting.emplace_back(row.time, used))
                     : report(row.time, used ? feeder.engine().estimate() : Estimate());
    }
    source.before_reading({});
    summary = feeder.summary();
    const auto report_unused = [&] {
      for (; !waiting.empty() && !waiting.front().second; waiting.pop_front()) report(waiting.front().first, {});
    };
    feeder.engine().smooth([&](const Estimate& estimate) {
      report_unused();
      report(waiting.front().first, estimate);
      waiting.pop_front();
      const long written = feeder.rows() - std::ssize(waiting);
      progress.show(written, static_cast<double>(written) / static_cast<double>(feeder.rows()));
    });
    report_unused();
  }
  writer.flush();
  file.finish();
  if (plot_file) {
    for (std::size_t k = 0; gnss && k < gnss->fixes.size(); ++k) {
      if (gnss->fixes[k].fix.position.given()) picture.add_fix(gnss->fixes[k].fix.position);
    }
    const std::string name = std::filesystem::path(source.name()).filename().string();
    plot_file->write(picture.svg(name + (feeder.navigates() ? ": navigation" : ": attitude") +
                                 (request.smooth ? ", smoothed" : "")));
    plot_file->finish();
  }
  if (saved_file) {
    const auto bytes = feeder.engine().to_bytes();
    saved_file->write({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
    saved_file->finish();
  }
  tool::write_standard_error(summary);
  file.commit();
  if (plot_file) plot_file->commit();
  if (saved_file) saved_file->commit();
}

}  // namespace inertial
