# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

cmake_minimum_required(VERSION 3.21)
set(parent_version "${CMAKE_PROJECT_VERSION}")
project(HardenedHeap VERSION 0.1.2 LANGUAGES C CXX
        DESCRIPTION "A malloc that stops heap corruption in production")
# project() lends our version to a parent that has none.
if(NOT PROJECT_IS_TOP_LEVEL AND parent_version STREQUAL "")
  foreach(part "" _MAJOR _MINOR _PATCH _TWEAK)
    unset(CMAKE_PROJECT_VERSION${part} CACHE)
  endforeach()
endif()

option(HARDENED_INSTALL "Build the commands and manual pages, and install"
       ${PROJECT_IS_TOP_LEVEL})
option(HARDENED_BUILD_TESTS "Set up the tests and the benchmark"
       ${PROJECT_IS_TOP_LEVEL})
# A newer compiler's warning must not stop a user's build. .ci/run turns this on.
option(HARDENED_WERROR "Treat warnings in our source as errors" OFF)
set(HARDENED_DEFAULT_OPTIONS "" CACHE STRING
    "Options built into the runtime, in the syntax of HARDENED_OPTIONS")

if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
  message(FATAL_ERROR "HardenedHeap is for Linux only.")
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
  endif()
endif()

# The number in the SONAME. It rises when programs linked before would break.
set(HARDENED_SOVERSION 0)
include(cmake/Layout.cmake)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(HARDENED_WARNINGS -Wall -Wextra)
if(HARDENED_WERROR)
  list(APPEND HARDENED_WARNINGS -Werror)
endif()

# The build tree has the layout of an installation.
file(GLOB public_headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
     include/sanitizer/*)
foreach(header IN LISTS public_headers)
  configure_file(${header} ${header} COPYONLY)
endforeach()

include(cmake/SanitizerCommon.cmake)
if(COMPILER_RT_SOURCE_DIR)
  set(hide_checkout "-ffile-prefix-map=${COMPILER_RT_SOURCE_DIR}=compiler-rt")
  list(APPEND HARDENED_RUNTIME_OPTIONS "${hide_checkout}")
  target_compile_options(hardened_sanitizer_common PRIVATE "${hide_checkout}")
endif()
add_subdirectory(lib/hardened)

set(dynamic_list "${PROJECT_BINARY_DIR}/lib/libclang_rt.hardened_heap.a.syms")
include(cmake/HardenedHeapTargets.cmake)
hardened_heap_add_targets(GLOBAL INCLUDE "${PROJECT_BINARY_DIR}/include"
  SYMBOLS "${dynamic_list}" STATIC hardened_static
  STATIC_CXX hardened_static_cxx SHARED hardened_shared)

# A parent project gets only the runtime, unless it asks for more.
if(PROJECT_IS_TOP_LEVEL OR HARDENED_INSTALL OR HARDENED_BUILD_TESTS)
  add_subdirectory(lib/driver)
  target_compile_definitions(hardened_driver_support PRIVATE
    HARDENED_LIBDIR="${HARDENED_LIBDIR}"
    HARDENED_DEB_LIBDIR="${HARDENED_DEB_LIBDIR}"
    HARDENED_SOVERSION="${HARDENED_SOVERSION}")
  # Debug information must not name the source or the build tree.
  get_directory_property(commands DIRECTORY lib/driver BUILDSYSTEM_TARGETS)
  set_property(TARGET ${commands} APPEND PROPERTY COMPILE_OPTIONS
    "-ffile-prefix-map=${PROJECT_SOURCE_DIR}=."
    "-ffile-prefix-map=${PROJECT_BINARY_DIR}=.")
  target_link_options(hardened-clang PRIVATE LINKER:-z,relro,-z,now)
  target_link_options(hardened-run PRIVATE LINKER:-z,relro,-z,now)
  add_subdirectory(man)
endif()

if(HARDENED_INSTALL)
  include(cmake/Install.cmake)
  if(PROJECT_IS_TOP_LEVEL AND NOT HARDENED_IS_SECOND_RUNTIME)
    include(cmake/Packaging.cmake)
  endif()
endif()

if(HARDENED_BUILD_TESTS)
  enable_testing()
  add_subdirectory(test)
  add_dependencies(hardened-test-deps hardened-man)
endif()
