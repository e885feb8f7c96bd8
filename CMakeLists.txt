# The C core, which is all headers, as the target mfrls::mfrls. The Python package does not use this.
cmake_minimum_required(VERSION 3.14...4.0)

file(STRINGS csrc/mfrls/common.h mfrls_version REGEX "^#define MFRLS_VERSION_[A-Z]+ [0-9]+")
list(TRANSFORM mfrls_version REPLACE "[^0-9]" "")
list(JOIN mfrls_version "." mfrls_version)
project(mfrls VERSION ${mfrls_version} LANGUAGES NONE)

add_library(mfrls INTERFACE)
add_library(mfrls::mfrls ALIAS mfrls)
target_include_directories(mfrls INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/csrc>
  $<INSTALL_INTERFACE:include>)

# Inside another project, installing is that project's business.
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  include(CMakePackageConfigHelpers)
  # A program written for one release builds with every later one.
  write_basic_package_version_file(mfrlsConfigVersion.cmake
    COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
  install(DIRECTORY csrc/ DESTINATION include FILES_MATCHING PATTERN "*.h")
  install(TARGETS mfrls EXPORT mfrls)
  install(EXPORT mfrls FILE mfrlsConfig.cmake NAMESPACE mfrls:: DESTINATION share/cmake/mfrls)
  install(FILES ${PROJECT_BINARY_DIR}/mfrlsConfigVersion.cmake DESTINATION share/cmake/mfrls)
endif()
