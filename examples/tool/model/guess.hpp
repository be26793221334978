#pragma once

#include "tool/model/model.hpp"
#include "tool/rows.hpp"

namespace tool {

/// Constant velocity with these columns as its positions, and noise levels of 1.
Model model_of_columns(const Names& columns);

/// Sets that model's noise levels from the first rows. Returns a note.
std::string guess_noise(Model& model, Rows& rows);

/// The model's prior, or else a start from the measurements of a track: `first`, and the rows to come.
support::Prior find_start(const Model& model, const Row& first, Rows& rows);

}  // namespace tool
