#pragma once

#include "tool/model/model.hpp"
#include "tool/rows.hpp"

namespace tool {

/// Constant velocity with these columns as its positions, and noise levels of 1.
Model model_of_columns(const Names& columns);

/// Sets that model's noise levels from the first rows.
void guess_noise(Model& model, Rows& rows);

/// The model's prior, or else a start from the first measurements.
support::Prior find_start(const Model& model, Rows& rows);

}  // namespace tool
