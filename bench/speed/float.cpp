#include "plain.hpp"
#include "preset.hpp"

namespace bench {
namespace {

template <int N, int M>
void add_float() {
  add_plain<N, M, float>("plain_eigen_float");
  add_preset<hvkf::Kalman<N, N, M, float>>("kalman_float");
  add_preset<hvkf::Hvkf<N, N, M, float>>("hvkf_float");
}

const Registration float_rows([] {
  add_float<4, 2>();
  add_float<9, 3>();
  add_preset<hvkf::Mmap<4, 4, 2, float>>("mmap_float");
  add_preset<hvkf::HoHvkf<4, 4, 2, float>>("hohvkf_float");
  add_preset<hvkf::SwHvkf<4, 4, 2, float>>("swhvkf_float");
  add_preset<hvkf::AutoFilter<4, 4, 2, float>>("auto_float");
});

}  // namespace
}  // namespace bench
