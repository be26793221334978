include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(config_dir ${CMAKE_INSTALL_DATADIR}/cmake/hvkf)
install(DIRECTORY include/hvkf DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(TARGETS hvkf EXPORT hvkfTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT hvkfTargets NAMESPACE hvkf:: DESTINATION ${config_dir})

write_basic_package_version_file(hvkfConfigVersion.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES .cmake/hvkfConfig.cmake ${PROJECT_BINARY_DIR}/hvkfConfigVersion.cmake DESTINATION ${config_dir})

file(RELATIVE_PATH include_from_pc ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(.cmake/hvkf.pc.in hvkf.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/hvkf.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)

# The headers install with no build step; the tool joins them if it has been built.
if(TARGET hvkf-filter)
  install(TARGETS hvkf-filter hvkf-inertial OPTIONAL)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_SKIP_INSTALL_ALL_DEPENDENCY ON)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_FILE_NAME hvkf-${PROJECT_VERSION})
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  set(CPACK_SOURCE_GENERATOR TGZ)
  set(CPACK_SOURCE_IGNORE_FILES /[.]git/ "${PROJECT_SOURCE_DIR}/build[^/]*/")
  include(CPack)
endif()
