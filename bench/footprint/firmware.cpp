// What a firmware holds of the library: one filter, its construction and its step.
#include "firmware.hpp"

#include <algorithm>
#include <hvkf/hvkf.hpp>
#include <optional>

#if defined(_GLIBCXX_IOSTREAM)
#error "the library must not include iostream"
#endif

namespace {

using Filter = hvkf::FILTER<STATES, STATES, MEASUREMENTS, float>;

template <int Rows, int Cols>
using View = Eigen::Map<const Eigen::Matrix<float, Rows, Cols>>;

std::optional<Filter> filter;

}  // namespace

bool filter_start(const Matrices& model) {
  filter.emplace(hvkf::LinearModel<STATES, STATES, MEASUREMENTS, float>{View<STATES, STATES>(model.A),
                                                                        View<STATES, STATES>(model.B),
                                                                        View<MEASUREMENTS, STATES>(model.C),
                                                                        View<MEASUREMENTS, MEASUREMENTS>(model.D)},
                 hvkf::Prior<STATES, float>{.P = hvkf::Matrix<STATES, STATES, float>::Identity()});
  return filter->status().ok();
}

bool filter_step(const float* y, float* x) {
  filter->predict();
  const bool ok = filter->update(hvkf::Vector<MEASUREMENTS, float>::Map(y)).ok();
  std::copy_n(filter->state().data(), STATES, x);
  return ok;
}

unsigned filter_bytes() { return sizeof(Filter); }
