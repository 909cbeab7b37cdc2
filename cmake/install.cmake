# Installs and packs the headers, the libraries and the package files. Every path in the package files
# is relative to the file itself, so the prefix can be moved.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/kildall")
set(staging "${PROJECT_BINARY_DIR}/package")
configure_package_config_file(cmake/kildall-config.cmake.in "${staging}/kildall-config.cmake"
  INSTALL_DESTINATION "${package_dir}"
  PATH_VARS CMAKE_INSTALL_INCLUDEDIR CMAKE_INSTALL_LIBDIR
  NO_SET_AND_CHECK_MACRO)
write_basic_package_version_file("${staging}/kildall-config-version.cmake" COMPATIBILITY SameMajorVersion)

file(RELATIVE_PATH libdir_to_includedir "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
foreach(package kildall kildall-plugin)
  configure_file(cmake/${package}.pc.in "${staging}/${package}.pc" @ONLY)
  install(FILES "${staging}/${package}.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
endforeach()

install(DIRECTORY include/ TYPE INCLUDE)
install(FILES "${archive}" "${shared_library}" "${shared_link}" TYPE LIB)
install(FILES cmake/kildall-targets.cmake "${staging}/kildall-config.cmake" "${staging}/kildall-config-version.cmake"
  DESTINATION "${package_dir}")
install(FILES LICENSE-APACHE LICENSE-MIT DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/doc/kildall")

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_VENDOR "The Kildall developers")
  set(CPACK_SYSTEM_NAME "${CMAKE_SYSTEM_NAME}-${CMAKE_SYSTEM_PROCESSOR}")
  set(CPACK_SOURCE_GENERATOR "")
  include(CPack)
endif()
