// Built with -ffast-math and row-major matrices, under the macros of windows.h, X11 and Qt.
#include <Eigen/Geometry>
#include <cstdio>
#include <cstdlib>
#include <xsimd/xsimd.hpp>

// NOLINTBEGIN: as those headers have them
#define min(a, b) (((a) < (b)) ? (a) : (b))
#define max(a, b) (((a) > (b)) ? (a) : (b))
#define small char
#define near
#define far
#define slots
#define signals public
#define emit
#define Bool int
#define None 0L
// NOLINTEND

#include <hvkf/batch.hpp>
#include <hvkf/hvkf.hpp>
#include <hvkf/inertial.hpp>
#include <hvkf/manifold.hpp>

namespace {

int failures = 0;

void check(bool holds, const char* what) {
  if (!holds) std::printf("failed: %s\n", what);
  failures += holds ? 0 : 1;
}

}  // namespace

int main() {
  const double nan = std::strtod("nan", nullptr);
  const hvkf::Matrix<2, 2> identity = hvkf::Matrix<2, 2>::Identity();

  const hvkf::ConstantVelocity<1, float> motion;
  hvkf::Filter<2, 2, hvkf::policy::Kalman, float> moving({.x = {0, 1}, .P = identity.cast<float>()});
  const volatile double epoch = 1.7e9;
  for (int k = 0; k <= 100; ++k) (void)moving.predict_to(motion, epoch + k * 0.1);
  check(std::abs(moving.state()[0] - 10) < 0.01F, "a float filter's clock keeps its digits");

  hvkf::Hvkf<2, 2, 2> pair({.B = identity, .C = identity, .D = identity}, {.P = identity});
  check(pair.update({1.0, nan}).observed() == 1, "NaN is a missing entry");

  hvkf::Batch<2, 2, 2, hvkf::policy::Kalman> batch({.B = identity, .C = identity, .D = identity});
  Eigen::Matrix<double, Eigen::Dynamic, 2> y(16, 2);
  for (int i = 0; i < y.rows(); ++i) {
    (void)batch.add({.P = identity});
    y.row(i) << 3 * i, 300;
  }
  y.row(5) << nan, nan;
  (void)batch.step(y);
  check(std::abs(batch.state(1)[0] - 2) < 1e-9, "a batch reads its rows");
  check(batch.status(5).status() == hvkf::Status::missing, "a batch sees a missing row");
  return failures;
}
