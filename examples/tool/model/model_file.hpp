#pragma once

#include "tool/model/model.hpp"
#include "tool/reader/source.hpp"

namespace tool {

/// The model that a TOML file describes. The caller may still change its settings, and then calls check().
Model read_model(Source& source);

}  // namespace tool
