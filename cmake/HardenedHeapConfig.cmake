# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# The installed package. Every path comes from this file's own place, so the
# prefix can be moved.

if(CMAKE_VERSION VERSION_LESS 3.21)
  set(HardenedHeap_FOUND FALSE)
  set(HardenedHeap_NOT_FOUND_MESSAGE "HardenedHeap needs CMake 3.21 or later.")
  return()
endif()
cmake_policy(VERSION 3.21)
include("${CMAKE_CURRENT_LIST_DIR}/HardenedHeapTargets.cmake")

function(hardened_heap_import)
  # /lib may be a link to /usr/lib.
  file(REAL_PATH "${CMAKE_CURRENT_FUNCTION_LIST_DIR}" here)
  get_filename_component(prefix "${here}/../../.." ABSOLUTE)
  set(runtime "${prefix}/lib/libclang_rt.hardened_heap")
  foreach(suffix .a _cxx.a .a.syms .so)
    if(NOT EXISTS "${runtime}${suffix}")
      set(HardenedHeap_FOUND FALSE PARENT_SCOPE)
      set(HardenedHeap_NOT_FOUND_MESSAGE
          "The installation lacks ${runtime}${suffix}" PARENT_SCOPE)
      return()
    endif()
  endforeach()

  add_library(HardenedHeap::_archive STATIC IMPORTED)
  set_target_properties(HardenedHeap::_archive PROPERTIES
    IMPORTED_LOCATION "${runtime}.a")
  add_library(HardenedHeap::_cxx_archive STATIC IMPORTED)
  set_target_properties(HardenedHeap::_cxx_archive PROPERTIES
    IMPORTED_LOCATION "${runtime}_cxx.a")
  add_library(HardenedHeap::_library SHARED IMPORTED)
  set_target_properties(HardenedHeap::_library PROPERTIES
    IMPORTED_LOCATION "${runtime}.so"
    IMPORTED_SONAME libclang_rt.hardened_heap.so)
  hardened_heap_add_targets(INCLUDE "${prefix}/include"
    SYMBOLS "${runtime}.a.syms" STATIC HardenedHeap::_archive
    STATIC_CXX HardenedHeap::_cxx_archive SHARED HardenedHeap::_library)
endfunction()

if(NOT TARGET HardenedHeap::static)
  hardened_heap_import()
endif()
