#pragma once

#include "support/score.hpp"

namespace bench {

/// An interacting multiple model filter over a grid of the active scales: 7 modes for one kind of noise, 16 for both.
/// Its cost is that of one Kalman filter for each mode, and grows exponentially with the number of scales.
support::Contender imm();

}  // namespace bench
