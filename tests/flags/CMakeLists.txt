# The library under the compiler flags and macros of other people's projects.

add_executable(test-unusual-flags unusual.cpp)
target_link_libraries(test-unusual-flags PRIVATE hvkf-program hvkf-xsimd)
target_compile_options(test-unusual-flags PRIVATE -O1 -ffast-math -DEIGEN_DEFAULT_TO_ROW_MAJOR)

add_executable(test-mixed-flags mixed.cpp for_size.cpp for_this_machine.cpp)
target_link_libraries(test-mixed-flags PRIVATE hvkf-program)
set_target_properties(test-mixed-flags PROPERTIES UNITY_BUILD OFF)
set_source_files_properties(mixed.cpp PROPERTIES COMPILE_OPTIONS -O0)
set_source_files_properties(for_size.cpp PROPERTIES COMPILE_OPTIONS -Os)
set_source_files_properties(for_this_machine.cpp PROPERTIES COMPILE_OPTIONS "-O0;${HVKF_NATIVE_FLAGS}")

foreach(name unusual mixed)
  add_dependencies(hvkf-tests test-${name}-flags)
  add_test(NAME flags.${name} COMMAND test-${name}-flags)
endforeach()
