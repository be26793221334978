#pragma once

#include "hvkf/detail/loop.hpp"
#include "hvkf/status.hpp"

// The messages that name a matrix of the wrong size. They are made at compile time, so they outlive any filter.
namespace hvkf::detail {

struct SizeText {
  char letters[96] = {};
  int length = 0;

  /// "C is missing or has the wrong size: it must be measured values by states, here 1 by 2".
  constexpr SizeText(const char* name, const char* shape, int rows, int cols) {
    add(name), add(" is missing or has the wrong size: it must be "), add(shape);
    if (rows != kDynamic && cols != kDynamic) add(", here "), add(rows), add(" by "), add(cols);
  }

 private:
  constexpr void add(const char* text) {
    while (*text != 0) letters[length++] = *text++;
  }
  constexpr void add(int number) {
    if (number > 9) add(number / 10);
    letters[length++] = static_cast<char>('0' + number % 10);
  }
};

template <int N, int P>
struct ProcessSizes {
  static constexpr SizeText kA{"A", "states by states", N, N};
  static constexpr SizeText kB{"B", "states by channels", N, P};
  static constexpr SizeText kDrive{"drive", "states by 1", N, 1};
  static constexpr SizeText kMean{"x", "states by 1", N, 1};
  static constexpr SizeText kCovariance{"P", "states by states", N, N};
};
template <int N, int M>
struct SensorSizes {
  static constexpr SizeText kC{"C", "measured values by states", M, N};
  static constexpr SizeText kD{"D", "square, as tall as C", M, M};
};

/// The text, if the matrix was given with another size; otherwise null.
template <class Given>
const char* if_misfit(const Given& given, int rows, int cols, const SizeText& text) {
  return given.given() && given.fault(rows, cols) == Status::wrong_size ? text.letters : nullptr;
}

template <class... Rest>
const char* first_text(const char* first, Rest... rest) {
  ((first = first != nullptr ? first : rest), ...);
  return first;
}

}  // namespace hvkf::detail
