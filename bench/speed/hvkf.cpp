#include "preset.hpp"

namespace bench {
namespace {

const Registration hvkf_rows([] {
  add_preset<hvkf::Hvkf<2, 2, 1>>("hvkf");
  add_preset<hvkf::Hvkf<4, 4, 2>>("hvkf");
  add_preset<hvkf::Hvkf<4, 4, 4>>("hvkf");
  add_preset<hvkf::Hvkf<6, 6, 3>>("hvkf");
  add_preset<hvkf::Hvkf<9, 9, 3>>("hvkf");
  add_preset<hvkf::Hvkf<15, 15, 6>>("hvkf");
});

}  // namespace
}  // namespace bench
