#pragma once

#include <type_traits>

#include "support/engine.hpp"

namespace support {

/// Copies to a process's or a sensor's options those settings that it has.
template <class Options>
Options options_from(const Settings& settings, const decltype(Options::active)& active) {
  Options options;
  options.active = active;
  if (settings.kind == Kind::kalman) options.active = false;
  if constexpr (requires { options.loss.chosen; }) {
    if (settings.kind == Kind::mmap) options.loss = settings.loss;
    return options;
  }
  options.time_constant = settings.time_constant;
  options.min_scale = settings.min_scale.value_or(std::min(options.min_scale, settings.max_scale.value_or(1)));
  options.max_scale = settings.max_scale.value_or(std::max(options.max_scale, options.min_scale));
  if constexpr (requires { options.rho; }) options.rho = settings.rho;

  if constexpr (requires { options.tracker.length; }) options.tracker = settings.window;
  if constexpr (requires { options.tracker.phi; }) {
    options.tracker = settings.kind == Kind::hohvkf ? settings.high_order : options.tracker.velocity(0);
  }
  if constexpr (requires { options.jump_samples; }) {
    options.jump_samples = settings.jump_samples.value_or(options.jump_samples);
    options.trust_model = settings.trust_model;
    options.kind = settings.process_kind;
  }
  return options;
}

/// An Engine on `Filter`, which may be a Smoother. A Filter with fixed sizes has as many noises as states.
template <class Policy, class Filter>
class TypedEngine final : public Engine {
  static constexpr int kStates = Filter::kStates;
  using Linear = hvkf::Sensor<hvkf::LinearSensor<kStates, Dynamic>, Policy>;
  /// With fixed sizes, a sensor of two rows has a fixed size too.
  using Pair = hvkf::Sensor<hvkf::LinearSensor<kStates, kStates == Dynamic ? Dynamic : 2>, Policy>;
  using Ranger = hvkf::Sensor<hvkf::NonlinearSensor<kStates, Dynamic, hvkf::Range<Dynamic>>, Policy>;

 public:
  TypedEngine(const Settings& settings, const Start& start)
      : settings_(settings), filter_(sized(start.prior), filter_options(settings, start)) {}

  std::unique_ptr<Engine> clone() const override { return std::make_unique<TypedEngine>(*this); }
  hvkf::Result status() const override { return filter_.status(); }

  hvkf::Result add_sensor(const SensorModel& model) override {
    return model.C.size() == 0 ? add<Ranger>(model) : model.C.rows() == 2 ? add<Pair>(model) : add<Linear>(model);
  }

  hvkf::Result predict(const Process& step) override {
    if (!(step.dt > 0)) return filter_.predict(Still{}, step.dt);
    if constexpr (kStates == Dynamic) {
      return filter_.predict(step);
    } else {
      return filter_.predict({sized<kStates>(step.A), sized<kStates>(step.B), sized<1>(step.drive), step.dt});
    }
  }

  hvkf::Update<Dynamic> update(int sensor, const Measurement& measurement) override {
    auto& chosen = sensors_.at(static_cast<std::size_t>(sensor));
    if (auto* linear = std::get_if<Linear>(&chosen)) return filter_.update(*linear, measurement.y, measurement.sample);
    if constexpr (kStates != Dynamic) {
      if (auto* pair = std::get_if<Pair>(&chosen))
        return filter_.update(*pair, measurement.y, as_pair(measurement.sample));
    }
    auto& ranger = std::get<Ranger>(chosen);
    const auto moved = ranger.set_model({measurement.range, ranger.model().D});
    return moved.ok() ? filter_.update(ranger, measurement.y, measurement.sample) : moved.status();
  }

  Estimate estimate() const override { return {filter_.state(), filter_.covariance()}; }
  Vector process_scales() const override { return filter_.process_scales(); }
  Vector sensor_scales(int sensor) const override {
    return std::visit([](const auto& any) -> Vector { return any.scales(); },
                      sensors_.at(static_cast<std::size_t>(sensor)));
  }
  std::optional<hvkf::SensorErrors<Dynamic>> sensor_errors([[maybe_unused]] int sensor) const override {
    if constexpr (std::is_same_v<Policy, hvkf::policy::Auto>)
      return std::visit(
          [](const auto& any) {
            const auto errors = any.errors();
            return hvkf::SensorErrors<Dynamic>{errors.white_sd, errors.slow_sd, errors.slow};
          },
          sensors_.at(static_cast<std::size_t>(sensor)));
    return std::nullopt;
  }
  hvkf::Result set_process_scales(const Vector& scales) override { return filter_.set_process_scales(scales); }
  hvkf::Result set_sensor_scales(int sensor, const Vector& scales) override {
    return std::visit([&](auto& any) { return any.set_scales(scales); }, sensors_.at(static_cast<std::size_t>(sensor)));
  }

  std::vector<Estimate> smooth() const override {
    if constexpr (requires { filter_.smooth(); }) return filter_.smooth();
    return {};
  }
  Offline smooth_offline([[maybe_unused]] const hvkf::OfflineOptions<>& options) const override {
    if constexpr (requires { filter_.smooth(); }) return filter_.smooth_offline(options);
    return {};
  }
  hvkf::NoiseFit<> fit_noise([[maybe_unused]] const hvkf::NoiseFitOptions<>& options) const override {
    if constexpr (requires { filter_.smooth(); }) return filter_.fit_noise(options);
    return {};
  }

 private:
  struct Still {
    hvkf::LinearProcess<kStates, kStates> discretise(double /*dt*/) const { return {}; }
  };

  template <class AnySensor>
  hvkf::Result add(const SensorModel& model) {
    std::remove_cvref_t<decltype(std::declval<AnySensor>().model())> own;
    own.D = model.D;
    if constexpr (requires { own.C; }) own.C = model.C;
    auto options = options_from<typename AnySensor::Options>(settings_, model.active);
    if constexpr (requires { options.white; }) {
      options.white = model.white;
      options.slow_sd = model.slow_sd;
      options.slow_time_constant = model.slow_time_constant;
    }
    const AnySensor sensor(own, options);
    if (sensor.status().ok()) sensors_.emplace_back(sensor);
    return sensor.status();
  }

  static hvkf::Sample<2> as_pair(const hvkf::Sample<Dynamic>& sample) {
    hvkf::Sample<2> pair{.missing = sample.missing};
    if (sample.sd.given()) pair.sd = sample.sd;
    if (sample.R.given()) pair.R = sample.R;
    return pair;
  }

  template <int Cols, class Given>
  static hvkf::MatrixArg<kStates, Cols> sized(const Given& given) {
    if (!given.given()) return {};
    return given.derived();
  }
  static hvkf::Prior<kStates> sized(const Prior& prior) {
    return {sized<1>(prior.x), sized<kStates>(prior.P), prior.unknown};
  }

  static typename Filter::Options filter_options(const Settings& settings, const Start& start) {
    typename Filter::Options options;
    options.process = options_from<decltype(options.process)>(settings, start.active);
    options.noises = start.noises;
    if (!start.groups.empty()) options.process.groups = start.groups;
    if constexpr (std::is_same_v<typename Filter::Solver, hvkf::MmapSolver<>>) {
      if (settings.kind != Kind::kalman) options.solver = settings.solver;
      options.solver.reweighted_covariance = options.solver.reweighted_covariance && settings.kind == Kind::mmap;
    } else {
      options.solver = {settings.solver.tolerance, settings.solver.max_iterations};
    }
    return options;
  }

  Settings settings_;
  Filter filter_;
  std::vector<std::conditional_t<kStates == Dynamic, std::variant<Linear, Ranger>, std::variant<Linear, Ranger, Pair>>>
      sensors_;
};

template <class Policy, class Solver = hvkf::MmapSolver<>>
std::unique_ptr<Engine> make_typed_engine(const Settings& settings, const Start& start) {
  using Filter = hvkf::Filter<Dynamic, Dynamic, Policy, double, Solver>;
  if (settings.remember) return std::make_unique<TypedEngine<Policy, hvkf::Smoother<Filter>>>(settings, start);
  return std::make_unique<TypedEngine<Policy, Filter>>(settings, start);
}

std::unique_ptr<Engine> make_self_tuning_engine(const Settings& settings, const Start& start);

}  // namespace support
