# find_package(zoprox) gives zoprox::zoprox, and zoprox::fortran if the project has Fortran.

get_filename_component(_zoprox_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)

if(NOT TARGET zoprox::zoprox)
  add_library(zoprox::zoprox SHARED IMPORTED)
  set_target_properties(zoprox::zoprox PROPERTIES
    IMPORTED_LOCATION "${_zoprox_prefix}/lib/libzoprox${CMAKE_SHARED_LIBRARY_SUFFIX}"
    INTERFACE_INCLUDE_DIRECTORIES "${_zoprox_prefix}/include")
endif()

# A compiled module suits only the compiler that made it, so each project compiles its own.
if(CMAKE_Fortran_COMPILER_LOADED AND NOT TARGET zoprox::fortran)
  add_library(zoprox_fortran STATIC EXCLUDE_FROM_ALL "${_zoprox_prefix}/include/zoprox.f90")
  set_target_properties(zoprox_fortran PROPERTIES
    Fortran_MODULE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/zoprox_modules"
    POSITION_INDEPENDENT_CODE ON)
  target_include_directories(zoprox_fortran PUBLIC "${CMAKE_CURRENT_BINARY_DIR}/zoprox_modules")
  target_link_libraries(zoprox_fortran PUBLIC zoprox::zoprox)
  add_library(zoprox::fortran ALIAS zoprox_fortran)
endif()

unset(_zoprox_prefix)
