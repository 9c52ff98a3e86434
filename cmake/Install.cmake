# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# The install rules. A prefix has the layout of the build tree, but the runtime
# may be in another folder than lib/, which then has links to it.

include(CMakePackageConfigHelpers)
write_basic_package_version_file(
  "${PROJECT_BINARY_DIR}/cmake/HardenedHeapConfigVersion.cmake"
  COMPATIBILITY SameMinorVersion)

# In these functions, the arguments after `libdir` go to each install().

# The CMake package and the pkg-config file, for the runtime in `libdir`. They
# find the prefix from their own place, so a link cannot stand in for them.
function(hardened_install_descriptions libdir)
  string(REGEX REPLACE "[^/]+" ".." to_prefix "${libdir}")
  set(made "${PROJECT_BINARY_DIR}/cmake/descriptions/${libdir}")
  foreach(name HardenedHeapConfig.cmake hardened-heap.pc)
    configure_file(cmake/${name}.in "${made}/${name}" @ONLY)
  endforeach()
  install(FILES "${made}/HardenedHeapConfig.cmake"
          cmake/HardenedHeapTargets.cmake
          "${PROJECT_BINARY_DIR}/cmake/HardenedHeapConfigVersion.cmake"
          DESTINATION "${libdir}/cmake/HardenedHeap" ${ARGN})
  install(FILES "${made}/hardened-heap.pc" DESTINATION "${libdir}/pkgconfig"
          ${ARGN})
endfunction()

# Scripts and rpaths name lib/, wherever the runtime is.
function(hardened_install_links libdir)
  set(made "${PROJECT_BINARY_DIR}/cmake/links/${libdir}")
  file(MAKE_DIRECTORY "${made}")
  file(RELATIVE_PATH from_lib /prefix/lib "/prefix/${libdir}")
  foreach(suffix .so .so.${HARDENED_SOVERSION} .a _cxx.a .a.syms)
    set(name libclang_rt.hardened_heap${suffix})
    file(CREATE_LINK "${from_lib}/${name}" "${made}/${name}" SYMBOLIC)
    install(FILES "${made}/${name}" DESTINATION lib ${ARGN})
  endforeach()
endfunction()

# A cross build for 32-bit x86 adds its runtime to a 64-bit installation.
function(hardened_install_second_runtime)
  set(folder lib/hardened-heap/i686-linux-gnu)
  install(TARGETS hardened_shared hardened_static hardened_static_cxx
          LIBRARY DESTINATION ${folder} ARCHIVE DESTINATION ${folder})
  install(FILES "${dynamic_list}" DESTINATION ${folder})
  install(DIRECTORY "${PROJECT_BINARY_DIR}/lib/hardened-heap/preload"
          DESTINATION lib/hardened-heap)
endfunction()

function(hardened_install libdir)
  install(TARGETS hardened-clang hardened-run RUNTIME DESTINATION bin ${ARGN})
  foreach(name IN LISTS HARDENED_OTHER_NAMES)
    install(FILES "${PROJECT_BINARY_DIR}/bin/${name}" DESTINATION bin ${ARGN})
  endforeach()
  install(DIRECTORY "${PROJECT_BINARY_DIR}/libexec/hardened-heap"
          DESTINATION libexec ${ARGN})

  # The links go first: where lib64 is itself a link to lib, the files must
  # replace them.
  if(NOT libdir STREQUAL "lib")
    hardened_install_links("${libdir}" ${ARGN})
    hardened_install_descriptions(lib ${ARGN})
  endif()
  install(TARGETS hardened_shared LIBRARY DESTINATION "${libdir}" ${ARGN})
  install(TARGETS hardened_static hardened_static_cxx
          ARCHIVE DESTINATION "${libdir}" ${ARGN})
  install(FILES "${dynamic_list}" DESTINATION "${libdir}" ${ARGN})
  hardened_install_descriptions("${libdir}" ${ARGN})
  install(FILES ${public_headers} DESTINATION include/sanitizer ${ARGN})

  install(DIRECTORY "${PROJECT_BINARY_DIR}/share/man" DESTINATION share ${ARGN})
  install(DIRECTORY docs/ DESTINATION share/doc/hardened-heap ${ARGN}
          FILES_MATCHING PATTERN "*.md")
  # Debian's name for it, and the only file there that slim images keep.
  install(FILES LICENSE.TXT DESTINATION share/doc/hardened-heap
          RENAME copyright ${ARGN})
endfunction()

if(HARDENED_IS_SECOND_RUNTIME)
  hardened_install_second_runtime()
else()
  hardened_install("${HARDENED_LIBDIR}")
endif()
