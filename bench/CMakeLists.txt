if(TARGET hvkf-support)
  add_executable(hvkf-scoreboard scoreboard/main.cpp scoreboard/imm.cpp scoreboard/inertial.cpp scoreboard/problems.cpp
                 scoreboard/scenarios.cpp)
  target_link_libraries(hvkf-scoreboard PRIVATE hvkf-inertial-support)
  hvkf_compile_together(hvkf-scoreboard 0)

  # The constants are variables here, so it shares no compiled code with the other programs.
  find_package(Threads REQUIRED)
  add_executable(hvkf-fit EXCLUDE_FROM_ALL fit/main.cpp fit/trials.cpp fit/driven_trials.cpp ${HVKF_PROBLEM_SOURCES})
  add_executable(hvkf-fit-attitude EXCLUDE_FROM_ALL fit/attitude.cpp ../examples/support/inertial/attitude_engine.cpp
                 ../examples/support/inertial/attitude_trials.cpp ../examples/support/inertial/simulation.cpp)
  foreach(target hvkf-fit hvkf-fit-attitude)
    target_link_libraries(${target} PRIVATE hvkf-program Threads::Threads)
    target_compile_definitions(${target} PRIVATE HVKF_FITTING)
    target_compile_options(${target} PRIVATE ${HVKF_NATIVE_FLAGS} -fno-math-errno)
    hvkf_compile_together(${target} 0)
  endforeach()
endif()

set(BENCHMARK_ENABLE_TESTING OFF)
set(BENCHMARK_ENABLE_INSTALL OFF)
hvkf_find(benchmark benchmark::benchmark google/benchmark v1.8.3)
hvkf_skip_if_missing(hvkf-bench)

# The baseline and the library always share their flags and their data.
add_executable(hvkf-bench speed/main.cpp speed/problem.cpp speed/ratios.cpp speed/plain.cpp speed/kalman.cpp
               speed/hvkf.cpp speed/auto.cpp speed/models.cpp speed/kinematic.cpp speed/presets.cpp speed/float.cpp
               speed/dynamic.cpp speed/smoother.cpp speed/peak.cpp speed/inertial.cpp
               ../examples/support/inertial/simulation.cpp)
target_link_libraries(hvkf-bench PRIVATE hvkf-program benchmark::benchmark)
target_compile_options(hvkf-bench PRIVATE -O3)

# A -march in CMAKE_CXX_FLAGS takes the place of this machine's own.
if(HVKF_NATIVE_FLAGS AND NOT CMAKE_CXX_FLAGS MATCHES "-march=")
  target_compile_options(hvkf-bench PRIVATE ${HVKF_NATIVE_FLAGS})
endif()

hvkf_find_xsimd()
find_package(OpenMP QUIET COMPONENTS CXX)
if(TARGET xsimd)
  target_sources(hvkf-bench PRIVATE speed/batch.cpp)
  target_link_libraries(hvkf-bench PRIVATE hvkf-xsimd $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)
else()
  message(STATUS "hvkf: leaving out the batch benchmarks, for want of xsimd")
endif()

# Debian's OpenCV modules come without a CMake package unless all of them are installed.
find_path(HVKF_OPENCV_INCLUDE opencv2/video/tracking.hpp PATH_SUFFIXES opencv4)
find_library(HVKF_OPENCV_VIDEO opencv_video)
find_library(HVKF_OPENCV_CORE opencv_core)
if(HVKF_OPENCV_INCLUDE AND HVKF_OPENCV_VIDEO AND HVKF_OPENCV_CORE)
  target_sources(hvkf-bench PRIVATE speed/opencv.cpp)
  target_include_directories(hvkf-bench SYSTEM PRIVATE ${HVKF_OPENCV_INCLUDE})
  target_link_libraries(hvkf-bench PRIVATE ${HVKF_OPENCV_VIDEO} ${HVKF_OPENCV_CORE})
endif()
