#pragma once

#include "tool/model/first_rows.hpp"

// With no model file: whether the columns are a place, and what else the file says of it.
namespace tool {

/// Makes the model geographic if its columns are named so and the first rows agree, and then adds the file's accuracy
/// figures and velocities to it. Returns notes.
Names recognise_places(Model& model, Table& table);

/// Scales those figures, once the noise has been guessed. Velocities are kept only if the positions bear them out.
Names weigh_file_figures(Model& model, Rows& rows);

}  // namespace tool
