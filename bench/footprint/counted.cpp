// Steps the plain filter, Kalman and Hvkf at each size, with a call of mark() before and after each run of steps.
#include <cmath>
#include <cstdint>
#include <hvkf/presets.hpp>

#include "../speed/plain_filter.hpp"

#if !defined(SCALAR)
#define SCALAR double
#endif

extern "C" [[gnu::noinline]] void mark() { asm volatile("" ::: "memory"); }

namespace {

using T = SCALAR;
constexpr int kSteps = 50;

/// In (-1, 1).
T draw() {
  static std::uint32_t state = 1;
  state = state * 1664525U + 1013904223U;
  return static_cast<T>(state >> 16U) / 32768 - 1;
}

template <int Rows, int Cols>
hvkf::Matrix<Rows, Cols, T> drawn(T size) {
  return hvkf::Matrix<Rows, Cols, T>::NullaryExpr([=] { return size * draw(); });
}

/// The first run is for settling.
template <int M, class Filter, class Step>
[[gnu::noinline]] bool count(Filter& filter, const hvkf::Matrix<M, 2 * kSteps, T>& y, const Step& step) {
  bool ok = true;
  for (int k = 0; k < 2 * kSteps; ++k) {
    if (k == kSteps) mark();
    filter.predict();
    ok = step(hvkf::Vector<M, T>(y.col(k))) && ok;
    asm volatile("" : : "r"(&filter) : "memory");
  }
  mark();
  return ok;
}

template <int N, int M>
bool count_size() {
  using Square = hvkf::Matrix<N, N, T>;
  const hvkf::LinearModel<N, N, M, T> model{T(0.85) * Square::Identity() + drawn<N, N>(T(0.2) / N), drawn<N, N>(T(0.1)),
                                            drawn<M, N>(1), T(0.5) * hvkf::Matrix<M, M, T>::Identity()};
  const auto y = drawn<M, 2 * kSteps>(1);
  bench::PlainFilter<N, M, T> plain{model.A,           model.B * model.B.transpose(), Square::Identity(), model.C,
                                    model.D * model.D, hvkf::Vector<N, T>::Zero()};
  hvkf::Kalman<N, N, M, T> kalman(model, {.P = Square::Identity()});
  hvkf::Hvkf<N, N, M, T> learning(model, {.P = Square::Identity()});
  return count<M>(plain, y, [&](const auto& values) { return plain.update(values), true; }) &&
         count<M>(kalman, y, [&](const auto& values) { return kalman.update(values).ok(); }) &&
         count<M>(learning, y, [&](const auto& values) { return learning.update(values).ok(); }) &&
         (plain.x - kalman.state()).norm() < T(1e-3);
}

}  // namespace

int main() { return count_size<2, 1>() && count_size<4, 2>() && count_size<6, 3>() ? 0 : 1; }
