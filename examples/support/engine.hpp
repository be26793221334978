#pragma once

#include <cstdint>
#include <hvkf/hvkf.hpp>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

// A filter whose sizes, policy and sensors are chosen at run time. The programs share it, so each is compiled once.
namespace support {

using hvkf::Dynamic;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Process = hvkf::LinearProcess<Dynamic, Dynamic>;
using Prior = hvkf::Prior<Dynamic>;
using Estimate = hvkf::Estimate<Dynamic>;
using Active = hvkf::Subset<Dynamic>;
using Offline = hvkf::OfflineResult<Dynamic, Dynamic>;

inline void require(const hvkf::Result& result) {
  if (!result.ok()) throw std::runtime_error(result.message());
}

enum class Kind : std::uint8_t { kalman, mmap, hvkf, hohvkf, swhvkf, vbkf, self_tuning };

/// In the order of Kind.
inline const std::vector<std::string>& filter_names() {
  static const std::vector<std::string> names{"kalman", "mmap", "hvkf", "hohvkf", "swhvkf", "vbkf", "auto"};
  return names;
}
inline const std::string& name_of(Kind kind) { return filter_names()[static_cast<std::size_t>(kind)]; }

/// A loss that is chosen at run time.
struct AnyLoss {
  std::variant<hvkf::StudentT<>, hvkf::GemanMcClure<>, hvkf::Welsch<>, hvkf::SmoothedHuber<>, hvkf::Fair<>,
               hvkf::Gaussian>
      chosen;

  bool valid() const;
  double weight(double u) const;
};

/// Every filter's options. Each kind ignores those that it has no use for, and what is left out keeps its default.
struct Settings {
  static constexpr int kHighestOrder = 8;

  Kind kind = Kind::self_tuning;
  double rho = 0.97;
  double time_constant = 0;
  hvkf::HighOrder<kHighestOrder> high_order{};
  hvkf::SlidingWindow<Dynamic, Dynamic> window{};
  AnyLoss loss{};
  hvkf::MmapSolver<> solver{};
  std::optional<double> min_scale{};
  std::optional<double> max_scale{};
  std::optional<int> jump_samples{};
  bool trust_model = false;
  hvkf::ProcessKind process_kind = hvkf::ProcessKind::inferred;
  bool remember = false;  ///< Keep the run, to smooth it.
};

/// y = C x + D v. With no C, it measures a range.
struct SensorModel {
  Matrix C;
  Matrix D;
  Active active = true;
  // For the self-tuning filter alone.
  Active white = false;
  std::vector<double> slow_sd{0};
  double slow_time_constant = 0;
};

struct Measurement {
  Vector y;
  hvkf::Sample<Dynamic> sample{};
  hvkf::Range<Dynamic> range{};  ///< For a range sensor: where its anchor is now.
};

class Engine {
 public:
  Engine() = default;
  Engine(const Engine&) = default;
  Engine& operator=(const Engine&) = delete;
  virtual ~Engine() = default;
  virtual std::unique_ptr<Engine> clone() const = 0;

  virtual hvkf::Result status() const = 0;
  /// Sensors are numbered from 0, in the order in which they were accepted.
  virtual hvkf::Result add_sensor(const SensorModel& model) = 0;

  /// A step with dt = 0 moves nothing, but is a step to the smoother.
  virtual hvkf::Result predict(const Process& step) = 0;
  virtual hvkf::Update<Dynamic> update(int sensor, const Measurement& measurement) = 0;

  virtual Estimate estimate() const = 0;
  virtual Vector process_scales() const = 0;
  virtual Vector sensor_scales(int sensor) const = 0;
  /// Only the self-tuning filter has them.
  virtual std::optional<hvkf::SensorErrors<Dynamic>> sensor_errors(int sensor) const = 0;
  virtual hvkf::Result set_process_scales(const Vector& scales) = 0;
  virtual hvkf::Result set_sensor_scales(int sensor, const Vector& scales) = 0;

  /// These three are empty without Settings::remember.
  virtual std::vector<Estimate> smooth() const = 0;
  virtual Offline smooth_offline(const hvkf::OfflineOptions<>& options) const = 0;
  virtual hvkf::NoiseFit<> fit_noise(const hvkf::NoiseFitOptions<>& options) const = 0;
};

/// The state's prior, and the process noise's channels.
struct Start {
  Prior prior;
  int noises = 0;
  Active active = false;
  std::vector<int> groups{};  ///< Left out, the filter's default.
};

std::unique_ptr<Engine> make_engine(const Settings& settings, const Start& start);

}  // namespace support
