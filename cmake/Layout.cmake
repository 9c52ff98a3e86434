# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Where the runtime goes, relative to the prefix: HARDENED_LIBDIR in an
# installation, and HARDENED_DEB_LIBDIR in the .deb. GNUInstallDirs is not
# included, since its default depends on the distribution and the prefix.

# The links to hardened-clang in bin/.
set(HARDENED_OTHER_NAMES hardened-clang++ hardened-llvm-ar hardened-llvm-ranlib)

set(HARDENED_LIBDIR lib)
if(HARDENED_INSTALL AND CMAKE_INSTALL_LIBDIR)
  cmake_path(ABSOLUTE_PATH CMAKE_INSTALL_LIBDIR NORMALIZE
    BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}" OUTPUT_VARIABLE HARDENED_LIBDIR)
  cmake_path(RELATIVE_PATH HARDENED_LIBDIR
    BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}")
  string(REGEX REPLACE "/$" "" HARDENED_LIBDIR "${HARDENED_LIBDIR}")
  if(HARDENED_LIBDIR MATCHES "^(\\.?$|\\.\\.(/|$))")
    message(FATAL_ERROR
      "CMAKE_INSTALL_LIBDIR (${CMAKE_INSTALL_LIBDIR}) must be a folder inside "
      "the prefix (${CMAKE_INSTALL_PREFIX}), so that the installation can be "
      "moved. Give a relative path, such as lib64.")
  endif()
endif()

# In lib/hardened-heap/preload, each value that the loader gives to $PLATFORM
# leads to the runtime for that kind of process.
if(CMAKE_CROSSCOMPILING AND CMAKE_SIZEOF_VOID_P EQUAL 4)
  set(HARDENED_IS_SECOND_RUNTIME TRUE)
  set(preload "${PROJECT_BINARY_DIR}/lib/hardened-heap/preload")
  set(name libclang_rt.hardened_heap.so)
  foreach(platform x86_64 haswell xeon_phi i586 i686)
    set(target ../../../${name})
    if(platform MATCHES "^i")
      set(target ../../i686-linux-gnu/${name})
    endif()
    file(MAKE_DIRECTORY "${preload}/${platform}")
    file(CREATE_LINK ${target} "${preload}/${platform}/${name}" SYMBOLIC)
  endforeach()
endif()

set(HARDENED_DEB_LIBDIR lib)
if(CMAKE_LIBRARY_ARCHITECTURE)
  set(HARDENED_DEB_LIBDIR "lib/${CMAKE_LIBRARY_ARCHITECTURE}")
endif()
