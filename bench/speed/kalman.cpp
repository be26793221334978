#include "preset.hpp"

namespace bench {
namespace {

const Registration kalman_rows([] {
  each_size([]<int N, int M>() {
    add_preset<hvkf::Kalman<N, N, M>>("kalman");
    add_varying<hvkf::Kalman<N, N, M>>("kalman_varying");
  });
});

}  // namespace
}  // namespace bench
