// Each of these must fail to compile, and its first error must be the expected sentence.
#include <hvkf/batch.hpp>
#include <hvkf/hvkf.hpp>

namespace policy = hvkf::policy;

struct Stranger {};

// expect: this matrix or vector has the wrong size
void wrong_matrix() { hvkf::Kalman<2, 1, 1> filter({.A = Eigen::Matrix3d::Identity()}); }

// expect: this list of numbers has the wrong size
void wrong_list() { const hvkf::Prior<2> prior{.x = {1, 2, 3}}; }

// expect: another scalar type than the filter
void wrong_scalar() { const hvkf::Prior<2> prior{.P = Eigen::Matrix2f::Identity()}; }

// expect: this is not a loss
hvkf::Policy<Stranger> not_a_loss;

// expect: this is not a tracker
hvkf::Policy<hvkf::Gaussian, Stranger> not_a_tracker;

// expect: this is not a policy
hvkf::Filter<2, 2, Stranger> not_a_policy;

// expect: this is not a process model
void not_a_model(hvkf::Filter<2, 2, policy::Kalman>& filter) { (void)filter.predict(hvkf::ConstantVelocity<2>{}, 0.1); }

// expect: the sensor's model has another number of states
void wrong_sensor(hvkf::Filter<2, 2, policy::Kalman>& filter,
                  hvkf::Sensor<hvkf::LinearSensor<3, 1>, policy::Kalman>& sensor) {
  (void)filter.update(sensor, 1.0);
}

// expect: policy::Auto must be on both
void mixed_policies(hvkf::Filter<2, 2, policy::Kalman>& filter,
                    hvkf::Sensor<hvkf::LinearSensor<2, 1>, policy::Auto>& sensor) {
  (void)filter.update(sensor, 1.0);
}

// expect: a sensor with a sliding window needs a filter with one
void lone_window(hvkf::Filter<2, 2, policy::Kalman>& filter,
                 hvkf::Sensor<hvkf::LinearSensor<2, 1>, policy::SwHvkf>& sensor) {
  (void)filter.update(sensor, 1.0);
}

// expect: a batch cannot rerun a sliding window
const int kWindowedBatch = hvkf::Batch<2, 1, 1, policy::SwHvkf>({}).size();

// expect: the model's function must take `const auto& x`
void plain_numbers(hvkf::Filter<2, 2, policy::Kalman>& filter) {
  const auto range = [](const Eigen::Vector2d& x) { return x.norm(); };
  auto sensor = hvkf::make_sensor<policy::Kalman>(hvkf::nonlinear_sensor<2, 1>(range, 1));
  (void)filter.update(sensor, 1.0);
}

// expect: for more inputs than predict
void missing_input(hvkf::Filter<1, 2, policy::Kalman>& filter) {
  const auto push = [](const auto& x, double dt, const auto& u) { return x[0] + dt * u; };
  (void)filter.predict(hvkf::nonlinear_process<1>(push, hvkf::input_sd(1, 1)), 0.1, 2.0);
}

// expect: needs a figure, or a row, for each state
void short_walk(hvkf::Filter<2, 1, policy::Kalman>& filter) {
  (void)filter.predict(hvkf::nonlinear_process<2>([](const auto& x, double) { return x; }, hvkf::walk(1)), 0.1);
}

// expect: give the filter a Dynamic number
void fixed_size(hvkf::Filter<2, 2, policy::Kalman>& filter) { (void)filter.remove_states({0}); }

// expect: policy::Auto weighs modes of its own
void modes_of_modes(const hvkf::Filter<2, 2, policy::Auto>& filter) { hvkf::make_imm(filter, filter); }

// expect: SquareRootSolver serves
hvkf::Filter<2, 2, policy::Auto, double, hvkf::SquareRootSolver<>> self_tuning_root;
