#pragma once

#include <vector>

#include "tool/model/curves.hpp"
#include "tool/rows.hpp"

namespace tool {

/// The first rows of each track, in the filter's coordinates, in rising time. Guesses are made and checked on these.
using FirstRows = std::vector<std::vector<Row>>;

/// Enough for some 2,000 second differences, or what a live log has.
FirstRows first_rows(const Model& model, Rows& rows);

/// The first sensor's columns, over far more rows: an event may come after a long calm.
std::vector<Curves> first_curves(const Model& model, Rows& rows);

/// Refuses a log in which the same thing is measured again and again at one time. Returns a note if that is rare.
Names check_repeated_times(const Model& model, Rows& rows);

/// It reorders the values. 0 if there are none.
double median(std::vector<double>& values);

}  // namespace tool
