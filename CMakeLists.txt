# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

cmake_minimum_required(VERSION 3.21)
project(HardenedHeap VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "A malloc that stops heap corruption in production")

option(HARDENED_BUILD_TESTS "Set up the tests and the benchmark"
       ${PROJECT_IS_TOP_LEVEL})
option(HARDENED_WERROR "Treat warnings in our source as errors"
       ${PROJECT_IS_TOP_LEVEL})
set(HARDENED_DEFAULT_OPTIONS "" CACHE STRING
    "Options built into the runtime, in the syntax of HARDENED_OPTIONS")

if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux" OR NOT CMAKE_SIZEOF_VOID_P EQUAL 8)
  message(FATAL_ERROR "HardenedHeap is for 64-bit Linux only.")
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
  endif()
endif()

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
add_subdirectory(lib/hardened)
add_subdirectory(lib/driver)

if(HARDENED_BUILD_TESTS)
  enable_testing()
  add_subdirectory(test)
endif()
