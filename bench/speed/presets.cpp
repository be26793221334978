#include "preset.hpp"

namespace bench {
namespace {

const Registration presets_rows([] {
  add_preset<hvkf::Mmap<4, 4, 2>>("mmap");
  add_preset<hvkf::SquareRootKalman<4, 4, 2>>("square_root");
  add_preset<hvkf::SquareRootKalman<9, 9, 3>>("square_root");
  add_preset<hvkf::HoHvkf<4, 4, 2>>("hohvkf");
  add_preset<hvkf::SwHvkf<4, 4, 2>>("swhvkf");
  for (const int length : {10, 20, 40}) {
    add_preset<hvkf::SwHvkf<4, 4, 2, double, 40>>("swhvkf_window_" + std::to_string(length), 4, 2,
                                                  {.sensor = {.tracker = {.length = length}}});
  }
});

}  // namespace
}  // namespace bench
