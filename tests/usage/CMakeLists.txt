# Tests of the library as others meet it: its manual, its headers, its error messages and its packages.

function(hvkf_add_program_test name)
  add_executable(test-${name} ${ARGN})
  target_link_libraries(test-${name} PRIVATE hvkf-program hvkf-xsimd)
  target_compile_options(test-${name} PRIVATE -O0)
  add_dependencies(hvkf-tests test-${name})
  add_test(NAME usage.${name} COMMAND test-${name})
endfunction()

include(docs.cmake)
hvkf_add_program_test(docs ${CMAKE_CURRENT_BINARY_DIR}/docs.cpp)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/docs.cpp PROPERTIES COMPILE_OPTIONS
                            "-Wno-unused-variable;-Wno-unused-but-set-variable")

file(READ ${PROJECT_SOURCE_DIR}/.packages/vcpkg/hvkf/vcpkg.json port)
string(JSON port_version GET "${port}" version)
if(NOT port_version STREQUAL PROJECT_VERSION)
  message(SEND_ERROR "The vcpkg port has version ${port_version}, and the headers ${PROJECT_VERSION}")
endif()

if(TARGET hvkf-support)  # Run it in docs/figures.
  add_executable(hvkf-tutorial-figures EXCLUDE_FROM_ALL tutorial_figures.cpp)
  target_include_directories(hvkf-tutorial-figures SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(hvkf-tutorial-figures PRIVATE hvkf-support)
endif()

# All headers in two files make one program. .ci/lint compiles each alone.
file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/include/*.hpp)
list(TRANSFORM headers REPLACE "(.+)" "#include <\\1>\n")
string(CONCAT all ${headers})
file(CONFIGURE OUTPUT all_1.cpp CONTENT "${all}const char* name() { return hvkf::name(hvkf::Status::ok); }\n")
file(CONFIGURE OUTPUT all_2.cpp CONTENT "${all}const char* name();\nint main() { return *name() == 'o' ? 0 : 1; }\n")
hvkf_add_program_test(headers ${CMAKE_CURRENT_BINARY_DIR}/all_1.cpp ${CMAKE_CURRENT_BINARY_DIR}/all_2.cpp)

set(eigen_include $<TARGET_PROPERTY:Eigen3::Eigen,INTERFACE_INCLUDE_DIRECTORIES>)
add_test(NAME usage.mistakes COMMAND ${CMAKE_COMMAND} -DCXX=${CMAKE_CXX_COMPILER} -DCOMPILER=${CMAKE_CXX_COMPILER_ID}
         "-DINCLUDES=$<TARGET_PROPERTY:test-docs,INCLUDE_DIRECTORIES>" -DWORK=${CMAKE_CURRENT_BINARY_DIR}/mistakes
         -P ${CMAKE_CURRENT_SOURCE_DIR}/mistakes.cmake)

foreach(way find_package fetch_content add_subdirectory cpack pkg_config include_path)
  set(example ${CMAKE_CURRENT_SOURCE_DIR}/consumer/linked.cpp)  # It compiles in a third of the time.
  if(way MATCHES "find_package|include_path")
    set(example ${readme_example})
  endif()
  add_test(NAME usage.${way} COMMAND ${CMAKE_COMMAND} -DWAY=${way} -DSOURCE=${PROJECT_SOURCE_DIR}
           -DWORK=${CMAKE_CURRENT_BINARY_DIR}/${way} -DCXX=${CMAKE_CXX_COMPILER} -DEXAMPLE=${example}
           -DEIGEN_INCLUDE=${eigen_include} -DEigen3_DIR=${Eigen3_DIR} -P ${CMAKE_CURRENT_SOURCE_DIR}/consume.cmake)
  if(NOT Eigen3_FOUND AND NOT way MATCHES "add_subdirectory|include_path")
    set_tests_properties(usage.${way} PROPERTIES DISABLED ON)  # These need an installed Eigen.
  endif()
endforeach()
