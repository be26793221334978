hvkf_find(Catch2 Catch2::Catch2 catchorg/Catch2 v3.5.4)
hvkf_find_xsimd()
hvkf_skip_if_missing("the tests")
find_package(OpenMP QUIET COMPONENTS CXX)
add_custom_target(hvkf-tests)

add_library(hvkf-test-support STATIC support/reference.cpp support/joint_gaussian.cpp)
target_include_directories(hvkf-test-support PUBLIC .)
target_compile_definitions(hvkf-test-support PUBLIC HVKF_GOLDEN_DIR="${CMAKE_CURRENT_SOURCE_DIR}/golden")
target_link_libraries(hvkf-test-support PUBLIC hvkf-program Catch2::Catch2)
if(TARGET Catch2::Catch2WithMain)
  target_link_libraries(hvkf-test-support PUBLIC Catch2::Catch2WithMain)
else()
  target_sources(hvkf-test-support PRIVATE support/main.cpp)
  set_source_files_properties(support/main.cpp PROPERTIES COMPILE_OPTIONS -O0)
endif()

# One program, compiled as one file at this optimisation. Each tag is a test of its own for CTest.
function(hvkf_add_tests name optimisation)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "SOURCES;TAGS;LINK")
  add_executable(test-${name} ${arg_SOURCES})
  target_link_libraries(test-${name} PRIVATE hvkf-test-support ${arg_LINK})
  target_compile_options(test-${name} PRIVATE ${optimisation})
  hvkf_compile_together(test-${name} 0)
  add_dependencies(hvkf-tests test-${name})
  foreach(tag IN LISTS arg_TAGS)
    if(tag STREQUAL data)
      add_test(NAME ${name}.data COMMAND test-${name} [data])
      set_tests_properties(${name}.data PROPERTIES SKIP_REGULAR_EXPRESSION SKIPPED)
    else()
      add_test(NAME ${name}.${tag} COMMAND test-${name} [${tag}]~[data])
    endif()
  endforeach()
endfunction()

hvkf_add_tests(library -O0
  SOURCES filter_test.cpp sensor_test.cpp status_test.cpp loss/loss_test.cpp model/model_test.cpp
          self_tuning/auto_test.cpp self_tuning/slow_error_test.cpp tracker/scale_fit_test.cpp
          smoother/smoother_test.cpp solver/solver_test.cpp tracker/tracker_test.cpp smoother/noise_fit_test.cpp
          belief_test.cpp traps_test.cpp reordering_test.cpp saved/saving_test.cpp golden_test.cpp
          core/kernel_test.cpp eigen_traps_test.cpp model/noise_test.cpp arguments_test.cpp constraint_test.cpp
          intersection_test.cpp call_sequences_test.cpp solver/square_root_test.cpp multiple_models_test.cpp
  TAGS constraint intersection sequences imm core eigen belief traps reordering saving filter sensor status loss model auto smoother solver tracker data)
hvkf_add_tests(manifolds -O0 SOURCES manifold_test.cpp manifold_parts_test.cpp TAGS manifold)
hvkf_add_tests(inertial -O0 SOURCES inertial/calls_test.cpp TAGS inertial)
if(HVKF_NATIVE_FLAGS)  # Eigen's matrices cannot pass between instruction sets, so this has its own reference.
  hvkf_add_tests(native "-O0;${HVKF_NATIVE_FLAGS}" SOURCES core/kernel_test.cpp batch_test.cpp
                 support/reference.cpp TAGS core batch LINK hvkf-xsimd)
endif()
hvkf_add_tests(batch -O0 SOURCES batch_test.cpp TAGS batch LINK hvkf-xsimd $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)
hvkf_add_tests(optimised -O3 SOURCES long_run_test.cpp eigen_traps_test.cpp TAGS long eigen)
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  hvkf_add_tests(heap -O0 SOURCES allocation_test.cpp TAGS allocation LINK -Wl,--wrap=malloc)
endif()

if(TARGET hvkf-filter)
  hvkf_add_tests(programs -O1
    SOURCES paper_test.cpp self_tuning/accuracy_test.cpp self_tuning/situations_test.cpp
            self_tuning/kinds_test.cpp self_tuning/sensors_test.cpp smoother/offline_test.cpp
            inertial/runs_test.cpp inertial/platforms_test.cpp inertial/aiding_test.cpp inertial/program_test.cpp
    TAGS examples accuracy situations offline inertial data
    LINK hvkf-inertial-support hvkf-paper-parts)
  hvkf_add_tests(tool -O0
    SOURCES tool/model_file_test.cpp tool/reader_test.cpp tool/run_test.cpp tool/faults_test.cpp tool/places_test.cpp
            tool/events_test.cpp tool/formats_test.cpp tool/verdict_test.cpp
    TAGS tool places faults events formats verdict reader model-file plot data
    LINK hvkf-tool)
  foreach(tests test-programs test-tool)
    target_compile_definitions(${tests} PRIVATE HVKF_TOOL="$<TARGET_FILE:hvkf-filter>"
                                                HVKF_INERTIAL="$<TARGET_FILE:hvkf-inertial>"
                                                HVKF_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  endforeach()
  add_custom_target(hvkf-sanitized-tests)
  add_dependencies(hvkf-sanitized-tests test-library test-batch test-tool hvkf-filter)
  add_dependencies(hvkf-tests hvkf-filter hvkf-inertial)
else()
  message(STATUS "hvkf: leaving out the tests of hvkf-filter and of the paper's examples")
endif()

foreach(name IN LISTS HVKF_SHORT_EXAMPLES)
  add_dependencies(hvkf-tests example-${name})
  add_test(NAME example.${name} COMMAND example-${name})
endforeach()

if(TARGET hvkf-slam)
  add_dependencies(hvkf-tests hvkf-slam)
  add_test(NAME example.slam COMMAND sh -c [[[ -n "$HVKF_DATA_DIR" ] || exec echo SKIPPED
    "$0" "$HVKF_DATA_DIR/models/mrclam6_robot1.csv" slam.svg]] $<TARGET_FILE:hvkf-slam>)
  set_tests_properties(example.slam PROPERTIES SKIP_REGULAR_EXPRESSION SKIPPED
                       PASS_REGULAR_EXPRESSION "15 landmarks, 0.[0-2][0-9] m off")
endif()

add_subdirectory(flags)
add_subdirectory(usage)
