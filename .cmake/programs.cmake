# Settings of hvkf's own programs. None of them reaches a consumer of hvkf::hvkf.

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The type of build" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_OPTIMIZE_DEPENDENCIES ON)  # A static library need not wait for those that it uses.

# -O3 doubles the time to compile these programs and gains them little. A target that wants another level adds it.
add_compile_options($<$<CONFIG:Release>:-O2>)

# g++ compiles them 8% faster if it collects its garbage less often.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=1048576>)

add_library(hvkf-program INTERFACE)
target_link_libraries(hvkf-program INTERFACE hvkf::hvkf)
target_include_directories(hvkf-program INTERFACE ${PROJECT_SOURCE_DIR}/examples)
target_compile_options(hvkf-program INTERFACE -Wall -Wextra -Wconversion -Wpedantic
                       $<$<BOOL:${HVKF_WARNINGS_AS_ERRORS}>:-Werror>)

include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=native HVKF_HAS_MARCH_NATIVE)
if(HVKF_HAS_MARCH_NATIVE)
  # g++ 12 warns of its own AVX-512 header wherever Eigen sums a vector, or fills a small one.
  set(HVKF_NATIVE_FLAGS -march=native $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>
                        $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized> $<$<CXX_COMPILER_ID:GNU>:-Wno-array-bounds>)
endif()

# Compiles the target's files `size` at a time, so that they share the parsing and the instantiations of Eigen and hvkf.
function(hvkf_compile_together target size)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE ${size})
endfunction()
