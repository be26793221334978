#include "plain.hpp"
#include "preset.hpp"

namespace bench {
namespace {

const Registration dynamic_rows([] {
  using hvkf::Dynamic;
  for (const auto& [n, m] : {std::pair{4, 2}, {15, 6}, {30, 10}, {60, 20}}) {
    add_plain<Dynamic, Dynamic>("plain_eigen_dynamic", n, m);
    add_preset<hvkf::Kalman<Dynamic, Dynamic, Dynamic>>("kalman_dynamic", n, m);
    add_preset<hvkf::Hvkf<Dynamic, Dynamic, Dynamic>>("hvkf_dynamic", n, m);
    add_preset<hvkf::AutoFilter<Dynamic, Dynamic, Dynamic>>("auto_dynamic", n, m);
  }
});

}  // namespace
}  // namespace bench
