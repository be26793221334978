// Only for a Catch2 that comes without its own main().
#define CATCH_CONFIG_MAIN
#include <catch2/catch.hpp>
