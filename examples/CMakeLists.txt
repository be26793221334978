hvkf_find(fmt fmt::fmt fmtlib/fmt 10.2.1)
hvkf_skip_if_missing("the examples")

add_library(hvkf-support STATIC EXCLUDE_FROM_ALL support/engines/variational.cpp support/engines/self_tuning.cpp
            support/chart.cpp support/recording.cpp support/scenario.cpp support/score.cpp)
target_link_libraries(hvkf-support PUBLIC hvkf-program fmt::fmt)
set_source_files_properties(support/engines/variational.cpp support/engines/self_tuning.cpp
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
hvkf_compile_together(hvkf-support 0)
