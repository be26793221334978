#include "plain.hpp"

namespace bench {
namespace {

const Registration plain_rows([] {
  each_size([]<int N, int M>() {
    add_plain<N, M>("plain_eigen");
    add_plain<N, M, double, TidyFilter>("tidy_eigen");
  });
});

}  // namespace
}  // namespace bench
