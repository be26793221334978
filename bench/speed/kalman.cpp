#include "preset.hpp"

namespace bench {
namespace {

const Registration kalman_rows([] {
  add_preset<hvkf::Kalman<2, 2, 1>>("kalman");
  add_preset<hvkf::Kalman<4, 4, 2>>("kalman");
  add_preset<hvkf::Kalman<4, 4, 4>>("kalman");
  add_preset<hvkf::Kalman<6, 6, 3>>("kalman");
  add_preset<hvkf::Kalman<9, 9, 3>>("kalman");
  add_preset<hvkf::Kalman<15, 15, 6>>("kalman");
});

}  // namespace
}  // namespace bench
