#pragma once

#include <cmath>
#include <cstdio>
#include <functional>

// Fits constants to round values.
namespace bench {

template <class Constants>
struct Constant {
  const char* name;
  std::function<double&(Constants&)> in;
  double guess = 0;  // What one might write down before seeing any data.
  double most = 1e9;
};

/// The next of 1, 1.5, 2, 3, 5 and 7 times a power of ten, upwards or downwards.
inline double next_round(double value, int direction) {
  const double decade = std::pow(10, std::floor(std::log10(value)));
  double best = direction > 0 ? 100 * decade : 0;
  for (const double digit : {0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0}) {
    const double round = digit * decade;
    if (direction > 0 ? round > 1.01 * value && round < best : round < 0.99 * value && round > best) best = round;
  }
  return best;
}

/// Moves one constant at a time along the round values, while that gains more than `least_gain`.
template <class List, class Constants, class Cost>
Constants search(const List& list, Constants best, const Cost& cost, double least_gain) {
  double least = cost(best);
  for (int pass = 0, moves = 1; pass < 4 && moves > 0; ++pass) {
    moves = 0;
    for (const auto& constant : list) {
      const int before = moves;
      for (int direction = 1; direction >= -1 && moves == before; direction -= 2) {
        for (Constants next = best; (constant.in(next) = next_round(constant.in(next), direction)) <= constant.most;) {
          const double next_cost = cost(next);
          if (next_cost > least - least_gain) break;
          best = next;
          least = next_cost;
          ++moves;
        }
      }
    }
  }
  return best;
}

template <class Constants, class List>
Constants guessed(const List& list) {
  Constants guess;
  for (const auto& constant : list) constant.in(guess) = constant.guess;
  return guess;
}

template <class List, class Constants>
void print_constants(const List& list, Constants values) {
  for (const auto& constant : list) std::printf("  %s = %g\n", constant.name, constant.in(values));
}

}  // namespace bench
