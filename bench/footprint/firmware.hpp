#pragma once

// The sizes and the filter come from the command line.
#if !defined(FILTER)
#define FILTER Hvkf
#define STATES 4
#define MEASUREMENTS 2
#endif

/// Column by column.
struct Matrices {
  float A[STATES * STATES];
  float B[STATES * STATES];
  float C[MEASUREMENTS * STATES];
  float D[MEASUREMENTS * MEASUREMENTS];
};

extern "C" {
bool filter_start(const Matrices& model);
bool filter_step(const float* y, float* x);
unsigned filter_bytes();
}
