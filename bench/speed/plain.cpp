#include "plain.hpp"

namespace bench {
namespace {

const Registration plain_rows([] {
  add_plain<2, 1>("plain_eigen");
  add_plain<4, 2>("plain_eigen");
  add_plain<4, 4>("plain_eigen");
  add_plain<6, 3>("plain_eigen");
  add_plain<9, 3>("plain_eigen");
  add_plain<15, 6>("plain_eigen");
});

}  // namespace
}  // namespace bench
