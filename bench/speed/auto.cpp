#include "preset.hpp"

namespace bench {
namespace {

const Registration auto_rows([] {
  add_preset<hvkf::AutoFilter<2, 2, 1>>("auto");
  add_preset<hvkf::AutoFilter<4, 4, 2>>("auto");
  add_preset<hvkf::AutoFilter<6, 6, 3>>("auto");
  add_preset<hvkf::AutoFilter<15, 15, 6>>("auto");
});

}  // namespace
}  // namespace bench
