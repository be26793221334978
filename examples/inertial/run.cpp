#include <deque>
#include <filesystem>

#include "inertial/feeder.hpp"
#include "inertial/picture.hpp"
#include "inertial/writer.hpp"
#include "tool/report/progress.hpp"

namespace inertial {

void filter_logs(const Request& request) {
  using Estimate = hvkf::NavigationEstimate<>;
  const auto path = [](const std::string& input) { return input == "-" ? "/dev/stdin" : input; };
  tool::refuse_overwrite(request.out, "--out", {path(request.imu), path(request.gnss)});
  tool::refuse_overwrite(request.plot, "--plot", {path(request.imu), path(request.gnss), request.out});
  tool::FileSource source(request.imu);
  ImuLog imu(source, request);
  const auto gnss = request.gnss.empty() ? nullptr : std::make_unique<GnssLog>(read_gnss(request));
  Feeder feeder(request, imu, gnss.get());

  tool::OutputFile file(request.out);
  const auto plot_file = request.plot.empty() ? nullptr : std::make_unique<tool::OutputFile>(request.plot);
  Writer writer(file, request, gnss.get());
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
    plot_file->write(picture.svg(name + (gnss ? ": navigation" : ": attitude") + (request.smooth ? ", smoothed" : "")));
    plot_file->finish();
  }
  tool::write_standard_error(summary);
  file.commit();
  if (plot_file) plot_file->commit();
}

}  // namespace inertial
