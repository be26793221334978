if(NOT TARGET Eigen3::Eigen)
  include(CMakeFindDependencyMacro)
  find_dependency(Eigen3 NO_MODULE)
endif()

if(NOT TARGET hvkf::hvkf)
  include(${CMAKE_CURRENT_LIST_DIR}/hvkfTargets.cmake)
  set_property(TARGET hvkf::hvkf APPEND PROPERTY INTERFACE_LINK_LIBRARIES Eigen3::Eigen)
endif()
