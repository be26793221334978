#include "preset.hpp"

namespace bench {
namespace {

template <int N, int M>
void add_auto() {
  add_preset<hvkf::AutoFilter<N, N, M>>("auto");
  add_varying<hvkf::AutoFilter<N, N, M>>("auto_varying");
}

const Registration auto_rows([] {
  add_auto<2, 1>();
  add_auto<4, 2>();
  add_auto<6, 3>();
  add_auto<15, 6>();
});

}  // namespace
}  // namespace bench
