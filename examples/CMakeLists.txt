set(short_examples gnss_doppler height landmarks uwb_ranges battery own_policy gating delayed_sensor)
set(HVKF_SHORT_EXAMPLES ${short_examples} PARENT_SCOPE)
foreach(name IN LISTS short_examples)
  add_executable(example-${name} short/${name}.cpp)
  target_link_libraries(example-${name} PRIVATE hvkf-program)
  target_compile_options(example-${name} PRIVATE -O0)  # They run for a moment, and compile in half the time.
endforeach()

set(FMT_INSTALL OFF)  # A fetched one would have to be built before hvkf's headers could be installed.
hvkf_find(fmt fmt::fmt fmtlib/fmt 12.0.0)
hvkf_skip_if_missing("the examples")

set(problems support/problems/ordinary.cpp support/problems/recordings.cpp support/problems/situations.cpp
             support/problems/driven_ordinary.cpp support/problems/driven_recordings.cpp
             support/scenario.cpp)
list(TRANSFORM problems PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
set(HVKF_PROBLEM_SOURCES ${problems} PARENT_SCOPE)
add_library(hvkf-support STATIC EXCLUDE_FROM_ALL support/engines/variational.cpp support/engines/self_tuning.cpp
            support/chart.cpp support/replay.cpp support/score.cpp ${problems})
target_link_libraries(hvkf-support PUBLIC hvkf-program fmt::fmt)
set_source_files_properties(support/engines/variational.cpp support/engines/self_tuning.cpp
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
hvkf_compile_together(hvkf-support 0)

add_executable(hvkf-slam slam/main.cpp)
target_link_libraries(hvkf-slam PRIVATE hvkf-support)
target_compile_options(hvkf-slam PRIVATE -O1)

add_library(hvkf-inertial-support STATIC EXCLUDE_FROM_ALL support/inertial/attitude_engine.cpp
            support/inertial/navigation_engine.cpp support/inertial/attitude_trials.cpp
            support/inertial/navigation_trials.cpp support/inertial/simulation.cpp)
target_link_libraries(hvkf-inertial-support PUBLIC hvkf-support)
hvkf_compile_together(hvkf-inertial-support 0)

add_library(hvkf-paper-parts STATIC EXCLUDE_FROM_ALL paper/figures.cpp paper/inference.cpp paper/manipulator.cpp
            paper/measurement_noise.cpp paper/torsion_load.cpp)
target_link_libraries(hvkf-paper-parts PUBLIC hvkf-support)
hvkf_compile_together(hvkf-paper-parts 0)

hvkf_find(CLI11 CLI11::CLI11 CLIUtils/CLI11 v2.4.2)
hvkf_skip_if_missing("hvkf-paper and hvkf-filter")
add_executable(hvkf-paper paper/main.cpp)
target_link_libraries(hvkf-paper PRIVATE hvkf-paper-parts CLI11::CLI11)
target_compile_options(hvkf-paper PRIVATE -O0)  # It only reads the command line.

hvkf_find(tomlplusplus tomlplusplus::tomlplusplus marzer/tomlplusplus v3.4.0)
find_package(Iconv QUIET)
if(NOT UNIX OR NOT Iconv_FOUND)
  list(APPEND missing "a POSIX system with iconv")
endif()
hvkf_find(nlohmann_json nlohmann_json::nlohmann_json nlohmann/json v3.11.3)
hvkf_find_expat_and_geographiclib()
hvkf_skip_if_missing("hvkf-filter and hvkf-inertial")

# What both programs read, draw and write with.
set(reader tool/error.cpp tool/geo/plane.cpp tool/report/map.cpp tool/report/output_file.cpp)
foreach(name cells header layout lines loose number source table text time_choice time_column timestamp)
  list(APPEND reader tool/reader/${name}.cpp)
endforeach()
foreach(name geojson gpx igc json json_records kml log_file nmea rtklib tcx track_points xml)
  list(APPEND reader tool/formats/${name}.cpp)
endforeach()
add_library(hvkf-reader STATIC EXCLUDE_FROM_ALL ${reader})
target_link_libraries(hvkf-reader PUBLIC hvkf-support Iconv::Iconv
                      PRIVATE hvkf-expat hvkf-geographiclib nlohmann_json::nlohmann_json)
hvkf_compile_together(hvkf-reader 0)

find_package(Threads REQUIRED)
add_library(hvkf-tool STATIC EXCLUDE_FROM_ALL tool/coordinates.cpp tool/demo.cpp tool/rows.cpp tool/run.cpp
            tool/tracker.cpp tool/tracks.cpp tool/model/file_figures.cpp tool/model/first_rows.cpp tool/model/guess.cpp
            tool/model/curves.cpp tool/model/sentinel.cpp
            tool/model/model.cpp tool/model/model_file.cpp tool/model/section.cpp tool/model/toml_file.cpp
            tool/report/advice.cpp tool/report/plot.cpp tool/report/summary.cpp tool/report/writers.cpp)
target_link_libraries(hvkf-tool PUBLIC hvkf-reader hvkf-support PRIVATE tomlplusplus::tomlplusplus Threads::Threads)
hvkf_compile_together(hvkf-tool 0)

add_library(hvkf-inertial-parts STATIC EXCLUDE_FROM_ALL inertial/demo.cpp inertial/feeder.cpp inertial/gnss_log.cpp
            inertial/imu_log.cpp inertial/run.cpp inertial/agreement.cpp inertial/aiding_log.cpp inertial/physics.cpp
            inertial/sensor_columns.cpp inertial/sensor_file.cpp)
target_link_libraries(hvkf-inertial-parts PUBLIC hvkf-reader hvkf-inertial-support)
hvkf_compile_together(hvkf-inertial-parts 0)

add_executable(hvkf-filter tool/main.cpp)
target_link_libraries(hvkf-filter PRIVATE hvkf-tool CLI11::CLI11)
add_executable(hvkf-inertial inertial/main.cpp)
target_link_libraries(hvkf-inertial PRIVATE hvkf-inertial-parts CLI11::CLI11)
foreach(program hvkf-filter hvkf-inertial)
  # CLI11 compiles slowly. Not -O0, since the linker keeps this file's copies of std::string's members for all.
  target_compile_options(${program} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()
