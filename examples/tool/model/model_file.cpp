#include "tool/model/model_file.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "tool/error.hpp"
#include "tool/geo/names.hpp"
#include "tool/limits.hpp"
#include "tool/model/section.hpp"

namespace tool {
namespace {

support::AnyLoss read_loss(const Section& options) {
  const support::AnyLoss losses[] = {{hvkf::StudentT<>{}},      {hvkf::GemanMcClure<>{}}, {hvkf::Welsch<>{}},
                                     {hvkf::SmoothedHuber<>{}}, {hvkf::Fair<>{}},         {hvkf::Gaussian{}}};
  const Names names{"student-t", "geman-mcclure", "welsch", "smoothed-huber", "fair", "gaussian"};
  support::AnyLoss loss = losses[options.has("loss") ? options.choice("loss", names) : 0];
  std::visit(
      [&](auto& chosen) {
        if constexpr (requires { chosen.nu; }) chosen.nu = options.has("nu") ? options.number("nu") : chosen.nu;
        if constexpr (requires { chosen.c; }) chosen.c = options.has("c") ? options.number("c") : chosen.c;
      },
      loss.chosen);
  return loss;
}

void read_high_order(const Section& options, support::Settings& settings) {
  if (options.has("gamma") && options.has("phi")) options.fail_at("phi", "and gamma cannot both be given");
  if (options.has("gamma")) settings.high_order = settings.high_order.velocity(options.number("gamma"));
  if (!options.has("phi")) return;
  const Matrix phi = options.matrix("phi", -1, 1);
  if (phi.size() > support::Settings::kHighestOrder)
    options.fail_at("phi", fmt::format("has more than the limit of {} entries", support::Settings::kHighestOrder));
  settings.high_order.phi = {};
  std::copy_n(phi.data(), phi.size(), settings.high_order.phi.begin());
}

void read_options(const Section& options, Model& model) {
  const Names keys{"rho",
                   "time_constant",
                   "gamma",
                   "phi",
                   "window",
                   "penalty",
                   "strength",
                   "loss",
                   "nu",
                   "c",
                   "tolerance",
                   "max_iterations",
                   "start_from_zero",
                   "reweighted_covariance",
                   "min_scale",
                   "max_scale",
                   "jump_samples",
                   "trust_model",
                   "process_kind"};
  options.allow(keys);
  for (const std::string& key : keys) {
    if (options.has(key)) model.places[key] = options.place(key);
  }
  support::Settings& settings = model.settings;
  const auto read = [&](const char* key, auto&... values) {
    if (options.has(key)) ((values = options.number(key)), ...);
  };
  read("rho", settings.rho, model.offline.rho);
  read("time_constant", settings.time_constant);
  read("strength", settings.window.strength, model.offline.strength);
  read("nu", model.offline.nu);
  read("tolerance", settings.solver.tolerance);
  read("min_scale", settings.min_scale, model.offline.min_scale);
  read("max_scale", settings.max_scale, model.offline.max_scale);
  read_high_order(options, settings);
  settings.loss = read_loss(options);
  if (options.has("window")) settings.window.length = options.integer("window", 1, limits::kWindow);
  if (options.has("penalty"))
    settings.window.penalty = static_cast<hvkf::Penalty>(options.choice("penalty", penalty_names()));
  if (options.has("max_iterations"))
    settings.solver.max_iterations = options.integer("max_iterations", 1, limits::kIterations);
  if (options.has("jump_samples")) settings.jump_samples = options.integer("jump_samples", 0, limits::kIterations);
  settings.trust_model = options.has("trust_model") && options.flag("trust_model");
  if (options.has("process_kind"))
    settings.process_kind =
        static_cast<hvkf::ProcessKind>(options.choice("process_kind", {"inferred", "manoeuvring", "steady"}));
  settings.solver.start_from_zero = options.has("start_from_zero") && options.flag("start_from_zero");
  settings.solver.reweighted_covariance = options.has("reweighted_covariance") && options.flag("reweighted_covariance");
}

/// One number for all, or one each.
Vector one_or_each(const Section& section, const std::string& key, Eigen::Index count) {
  const Matrix given = section.matrix(key, -1, 1);
  return given.size() == 1 ? Vector(Vector::Constant(count, given(0))) : Vector(section.matrix(key, count, 1));
}

Motion read_motion(const Section& process) {
  const int order =
      1 + static_cast<int>(process.choice("model", {"random-walk", "constant-velocity", "constant-acceleration"}));
  const int axes = process.integer("axes", 1, limits::kModelSize / order);
  Motion motion{order, process.has("density") ? one_or_each(process, "density", axes) : Vector::Ones(axes)};
  if (motion.densities.minCoeff() < 0) process.fail_at("density", "must not be negative");
  return motion;
}

void read_process(const Section& process, Model& model) {
  if (process.has("model")) {
    process.allow({"model", "axes", "density", "x0", "P0", "adapt", "groups"});
    model.motion = read_motion(process);
  } else {
    process.allow({"A", "B", "G", "inputs", "x0", "P0", "adapt", "groups", "model"});
    const auto states = process.matrix("A", -1, -1).rows();
    model.step = {.A = process.matrix("A", states, states), .B = process.matrix("B", states, -1)};
    if (process.has("G") || process.has("inputs")) {
      model.inputs = process.names("inputs");
      model.G = process.matrix("G", states, std::ssize(model.inputs));
    }
  }
  const auto states = model.states();
  if (process.has("x0") || process.has("P0")) {
    model.prior = {.x = process.has("x0") ? process.matrix("x0", states, 1) : Matrix::Zero(states, 1)};
    if (process.has("P0")) model.prior->P = process.matrix("P0", states, states);
  }
  if (process.has("adapt")) model.adapt = process.channels("adapt", model.noises());
  if (process.has("groups")) {
    for (const double label : one_or_each(process, "groups", model.noises())) {
      if (label != std::floor(label) || std::abs(label) > limits::kModelSize)
        process.fail_at("groups", "must hold small whole numbers");
      model.groups.push_back(static_cast<int>(label));
    }
  }
  model.places["groups"] = process.place("groups");
  model.places["process"] = process.place();
  model.places["P0"] = process.place("P0");
}

void read_sd(const Section& section, SensorSpec& sensor) {
  const auto size = std::ssize(sensor.columns);
  sensor.model.D = Matrix::Identity(size, size);
  if (section.holds_text("sd")) {
    sensor.sd_columns = section.names("sd");
    if (sensor.sd_columns.size() == 1) sensor.sd_columns.resize(sensor.columns.size(), section.names("sd").front());
    if (sensor.sd_columns.size() != sensor.columns.size())
      section.fail_at("sd", fmt::format("must name 1 column or {}", size));
    return;
  }
  sensor.model.D.diagonal() = one_or_each(section, "sd", size);
  if (sensor.model.D.diagonal().minCoeff() <= 0) section.fail_at("sd", "must be positive");
}

void read_range(const Section& section, const Model& model, SensorSpec& sensor) {
  if (sensor.columns.size() != 1)
    section.fail_at("columns", "must name 1 column; give each anchor's column a [[sensor]] of its own");
  if (section.holds_text("anchor")) {
    sensor.anchor_columns = section.names("anchor");
  } else {
    sensor.anchor = section.matrix("anchor", -1, 1);
  }
  if (section.has("id")) sensor.id = section.text("id");
  const bool flat = model.motion && sensor.range_axes() == model.motion->axes();
  if (section.has("height") && !flat) sensor.height = section.number("height");
  const auto axes =
      model.motion ? model.motion->axes() : std::clamp<Eigen::Index>(sensor.range_axes(), 1, model.states());
  if (sensor.range_axes() != axes)
    section.fail_at("anchor", fmt::format("must have {} coordinates, or {} with the tag's height", axes, axes + 1));
}

void read_kinematic(const Section& section, const Model& model, int derivative, SensorSpec& sensor) {
  if (!model.motion) section.fail_at("model", "needs a named model in [process]; with A and B, give C and D");
  if (derivative >= model.motion->order) section.fail_at("model", "cannot be velocity, since a random walk has none");
  const Eigen::Index axes = model.motion->axes();
  if (std::ssize(sensor.columns) != axes)
    section.fail_at("columns", fmt::format("must name {} columns, one for each axis", axes));
  sensor.model.C = Matrix::Zero(axes, model.states());
  for (Eigen::Index axis = 0; axis < axes; ++axis) sensor.model.C(axis, derivative * axes + axis) = 1;
  sensor.measures_position = derivative == 0;
  sensor.measures_velocity = derivative == 1;
}

void read_slow_error(const Section& section, support::SensorModel& model, Eigen::Index size) {
  if (section.has("white")) model.white = section.channels("white", static_cast<int>(size));
  if (section.has("slow_time_constant")) model.slow_time_constant = section.number("slow_time_constant");
  if (!section.has("slow_sd")) return;
  const Vector sd = one_or_each(section, "slow_sd", size);
  model.slow_sd.assign(sd.begin(), sd.end());
}

SensorSpec read_sensor(const Section& section, const Model& model) {
  const bool named = section.has("model");
  const int kind = named ? static_cast<int>(section.choice("model", {"position", "velocity", "range"})) : -1;
  Names keys{"model", "columns", "sd", "adapt", "white", "slow_sd", "slow_time_constant"};
  if (!named) keys.insert(keys.end(), {"C", "D"});
  if (kind == 2) keys.insert(keys.end(), {"anchor", "id", "height"});
  section.allow(keys);
  SensorSpec sensor{.columns = section.names("columns"), .model = {}, .place = section.place("D")};
  const auto size = std::ssize(sensor.columns);
  if (section.has("D") && section.has("sd")) section.fail_at("sd", "and D cannot both be given");
  if (named || section.has("sd")) {
    read_sd(section, sensor);
  } else {
    sensor.model.D = section.matrix("D", size, size);
  }
  if (!named) sensor.model.C = section.matrix("C", size, model.states());
  if (named) kind == 2 ? read_range(section, model, sensor) : read_kinematic(section, model, kind, sensor);
  if (section.has("adapt")) sensor.model.active = section.channels("adapt", static_cast<int>(size));
  read_slow_error(section, sensor.model, size);
  return sensor;
}

/// The first two columns of a position are latitude and longitude, unless their names say otherwise.
void read_geography(const Section& file, Model& model) {
  const auto position = std::ranges::find_if(model.sensors, &SensorSpec::measures_position);
  const auto is_named = [](const SensorSpec& any) { return any.measures_position || any.measures_velocity; };
  if (position == model.sensors.end() || position->columns.size() < 2 || !std::ranges::all_of(model.sensors, is_named))
    file.fail_at("geographic", "needs a position sensor of 2 or more axes, and no others but positions and velocities");
  if (model.prior) file.fail_at("geographic", "starts from the first fix, so it takes no x0 or P0");
  const Geography named{index_of(position->columns, is_latitude), index_of(position->columns, is_longitude)};
  model.geography = named.latitude >= 0 && named.longitude >= 0 ? named : Geography{};
}

void read_layout(const Section& file, Model& model) {
  if (file.has("by")) model.by = file.text("by");
  if (file.has("angle")) model.angles = file.names("angle");
  if (file.has("angle_unit") && file.choice("angle_unit", {"deg", "rad"}) == 1) model.turn = 2 * std::numbers::pi;
  model.join = file.has("join") && file.flag("join");
  model.skip_bad = file.has("skip_bad") && file.flag("skip_bad");
  if (file.has("geographic") && file.flag("geographic")) read_geography(file, model);
}

}  // namespace

Model read_model(Source& source) {
  const toml::table root = read_toml(source);
  const Section file(root, source.name(), "the file's top level");
  file.allow({"filter", "time", "options", "process", "sensor", "by", "angle", "angle_unit", "geographic", "join",
              "skip_bad"});
  Model model;
  if (file.has("filter"))
    model.settings.kind = static_cast<support::Kind>(file.choice("filter", support::filter_names()));
  if (file.has("time")) model.time = file.text("time");
  if (file.has("options")) read_options(file.table("options"), model);
  read_process(file.table("process"), model);
  std::size_t columns = 0;
  for (const Section& section : file.tables("sensor")) {
    columns += model.sensors.emplace_back(read_sensor(section, model)).columns.size();
    if (columns > limits::kModelSize)
      section.fail_at("columns", fmt::format("brings the sensors over the limit of {} columns", limits::kModelSize));
  }
  read_layout(file, model);
  return model;
}

}  // namespace tool
