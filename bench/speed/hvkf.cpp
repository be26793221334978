#include "preset.hpp"

namespace bench {
namespace {

const Registration hvkf_rows([] {
  each_size([]<int N, int M>() {
    add_preset<hvkf::Hvkf<N, N, M>>("hvkf");
    add_varying<hvkf::Hvkf<N, N, M>>("hvkf_varying");
  });
});

}  // namespace
}  // namespace bench
