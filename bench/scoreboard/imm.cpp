#include "imm.hpp"

#include <cmath>

namespace bench {
namespace {

using support::require;
using support::Vector;

template <int N, int P, int M>
class Imm {
 public:
  explicit Imm(const support::Scenario& scenario) {
    const auto& [process, C, D] = scenario.system;
    const bool adapts = scenario.process_active.contains(P - 1);
    const bool both = adapts && scenario.sensor_active;
    const std::vector<double> seven{1, 4, 20, 100, 400, 2000, 1e4};
    for (const double q : both ? std::vector<double>{1, 10, 100, 1000} : adapts ? seven : std::vector<double>{1}) {
      for (const double r : both ? std::vector<double>{0.01, 1, 100, 1e4} : adapts ? std::vector<double>{1} : seven) {
        auto& mode = modes_.emplace_back(hvkf::LinearModel<N, P, M>{process.A.derived(), process.B.derived(), C, D},
                                         hvkf::Prior<N>{.P = hvkf::Matrix<N, N>::Identity()});
        auto& [process_scales, sensor_scales] = scales_.emplace_back();
        for (int i = 0; i < P; ++i) process_scales[i] = scenario.process_active.contains(i) ? q : 1;
        sensor_scales.setConstant(r);
        require(mode.sensor().set_scales(sensor_scales));
      }
    }
    odds_ = Vector::Constant(std::ssize(modes_), 1 / static_cast<double>(modes_.size()));
  }

  support::Estimate operator()(const support::Step& now) {
    constexpr double kSwitch = 0.003;  // To each other mode, at each step.
    std::vector<hvkf::Estimate<N>> before;
    for (const auto& mode : modes_) before.push_back(mode.estimate());
    Vector logs(odds_.size());
    for (Eigen::Index j = 0; j < odds_.size(); ++j) {
      Vector from = kSwitch * odds_;
      from[j] = (1 - kSwitch * static_cast<double>(odds_.size() - 1)) * odds_[j];
      const auto [x, covariance] = merged(before, from / from.sum());
      auto& mode = modes_[static_cast<std::size_t>(j)];
      const auto& [process_scales, sensor_scales] = scales_[static_cast<std::size_t>(j)];
      require(mode.reset({x, covariance}));
      require(mode.set_process_scales(process_scales));
      require(mode.sensor().set_scales(sensor_scales));
      mode.predict();
      logs[j] = std::log(from.sum()) + mode.update(now.y).log_likelihood();
    }
    odds_ = (logs.array() - logs.maxCoeff()).exp();
    odds_ /= odds_.sum();
    for (std::size_t j = 0; j < modes_.size(); ++j) before[j] = modes_[j].estimate();
    const auto [x, covariance] = merged(before, odds_);
    return {x, covariance};
  }

 private:
  static hvkf::Estimate<N> merged(const std::vector<hvkf::Estimate<N>>& parts, const Vector& weights) {
    hvkf::Estimate<N> all{hvkf::Vector<N>::Zero(), hvkf::Matrix<N, N>::Zero()};
    const double* weight = weights.data();
    for (const auto& part : parts) all.x += *weight++ * part.x;
    weight = weights.data();
    for (const auto& part : parts) all.P += *weight++ * (part.P + (part.x - all.x) * (part.x - all.x).transpose());
    return all;
  }

  std::vector<hvkf::Kalman<N, P, M>> modes_;
  std::vector<std::pair<hvkf::Vector<P>, hvkf::Vector<M>>> scales_;
  Vector odds_;
};

}  // namespace

support::Contender imm() {
  return {"imm", [](const support::Scenario& scenario) -> support::Stepper {
            const auto noises = scenario.system.process.B.cols();
            if (noises == 5) return Imm<4, 5, 4>(scenario);
            if (noises == 4) return Imm<4, 4, 2>(scenario);
            return Imm<2, 1, 1>(scenario);
          }};
}

}  // namespace bench
