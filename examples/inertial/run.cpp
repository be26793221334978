#include <deque>
#include <filesystem>

#include "inertial/feeder.hpp"
#include "inertial/picture.hpp"
#include "inertial/writer.hpp"
#include "tool/report/outputs.hpp"
#include "tool/report/progress.hpp"

namespace inertial {

void filter_logs(const Request& request) {
  using Estimate = hvkf::NavigationEstimate<>;
  Names inputs = request.imu;
  inputs.insert(inputs.end(), request.aiding.begin(), request.aiding.end());
  inputs.push_back(request.gnss);
  tool::Outputs outputs(
      inputs, {{"--save-calibration", request.saved_calibration}, {"--out", request.out}, {"--plot", request.plot}});
  tool::refuse_overwrite(request.out, "--out", {request.calibration});  // A new calibration may replace it.
  tool::refuse_overwrite(request.plot, "--plot", {request.calibration});

  ImuLog imu(request);
  tool::FileSource& source = imu.file().source();
  const auto gnss = request.gnss.empty() ? nullptr : std::make_unique<GnssLog>(read_gnss(request));
  const AidingLog aiding = read_aiding(request);
  Feeder feeder(request, imu, gnss.get(), aiding);

  tool::OutputFile& file = outputs.open(request.out);
  tool::OutputFile* const plot_file = outputs.open_if_named(request.plot);
  tool::OutputFile* const saved_file = outputs.open_if_named(request.saved_calibration);
  Writer writer(file, request, gnss.get(), feeder.navigates());
  Picture picture(request.north_east_down);
  const auto report = [&](const tool::Timestamp& time, const Estimate& estimate) {
    writer.add(time, estimate);
    if (plot_file != nullptr) picture.add(feeder.since_first(time), estimate);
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
      if (plot_file != nullptr && used)
        picture.add_input(feeder.since_first(row.time), row.values[kGyro], row.values[kAccel]);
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
  if (plot_file != nullptr) {
    for (std::size_t k = 0; gnss && k < gnss->fixes.size(); ++k) {
      if (gnss->fixes[k].fix.position.given()) picture.add_fix(gnss->fixes[k].fix.position);
    }
    const std::string name = std::filesystem::path(source.name()).filename().string();
    plot_file->write(picture.svg(name + (feeder.navigates() ? ": navigation" : ": attitude") +
                                 (request.smooth ? ", smoothed" : "")));
  }
  if (saved_file != nullptr) {
    const auto bytes = feeder.engine().to_bytes();
    saved_file->write({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
  }
  outputs.conclude(summary);
}

}  // namespace inertial
