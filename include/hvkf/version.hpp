#pragma once

#define HVKF_VERSION_MAJOR 1
#define HVKF_VERSION_MINOR 2
#define HVKF_VERSION_PATCH 0

/// One number to compare against: 10203 is version 1.2.3.
#define HVKF_VERSION (HVKF_VERSION_MAJOR * 10000 + HVKF_VERSION_MINOR * 100 + HVKF_VERSION_PATCH)
