// Runs the firmware's filter on the same made-up data on the host and on the chip, and prints its states.
#include <cstdint>
#include <cstdio>

#include "firmware.hpp"

namespace {

/// In (-1, 1), from integers, so that every machine draws the same.
float draw() {
  static std::uint32_t state = 1;
  state = state * 1664525U + 1013904223U;
  return static_cast<float>(state >> 16U) / 32768 - 1;
}

/// The bytes of stack that `work` used: the stack below is painted first, and searched afterwards. 0 on the host.
template <class Work>
[[gnu::noinline]] long stack_used_by(const Work& work) {
#if defined(__arm__)
  constexpr long kWords = 1 << 15;
  constexpr std::uint32_t kPaint = 0xC0FFEE11;
  volatile std::uint32_t* top = nullptr;
  asm volatile("mov %0, sp" : "=r"(top));
  for (long i = 1; i <= kWords; ++i) top[-i] = kPaint;
  work();
  long depth = kWords;
  while (depth > 0 && top[-depth] == kPaint) --depth;
  return 4 * depth;
#else
  work();
  return 0;
#endif
}

Matrices model;

}  // namespace

int main() {
  for (int i = 0; i < STATES * STATES; ++i) {
    model.A[i] = (i % (STATES + 1) == 0 ? 0.85F : 0) + 0.2F / STATES * draw();
    model.B[i] = 0.1F * draw();
  }
  for (float& entry : model.C) entry = draw();
  for (int i = 0; i < MEASUREMENTS * MEASUREMENTS; i += MEASUREMENTS + 1) model.D[i] = 0.5F;
  bool ok = false;
  const long start_stack = stack_used_by([&] { ok = filter_start(model); });
  long step_stack = 0;
  for (int k = 0; k < 300; ++k) {
    float y[MEASUREMENTS];
    float x[STATES];
    for (float& entry : y)
      entry = (k % 100 < 70 ? 1.0F : 6.0F) * draw() + (k % 41 == 40 ? 300.0F : 0) + (k > 250 ? 40.0F : 0);
    if (k % 17 == 16) y[0] = __builtin_nanf("");
    const long used = stack_used_by([&] { ok = filter_step(y, x) && ok; });
    step_stack = used > step_stack ? used : step_stack;
    for (const float entry : x) std::printf("x %ld\n", static_cast<long>(entry * 1e5F));
  }
  std::printf("bytes %u %ld %ld\n", filter_bytes(), step_stack, start_stack);
  return ok ? 0 : 1;
}
