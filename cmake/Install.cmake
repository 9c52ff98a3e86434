# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# The install rules. A prefix has the layout of the build tree. The commands
# find the runtime in ../lib, so GNUInstallDirs has no say.

install(TARGETS hardened-clang hardened-run RUNTIME DESTINATION bin)
install(FILES "${PROJECT_BINARY_DIR}/bin/hardened-clang++" DESTINATION bin)
install(DIRECTORY "${PROJECT_BINARY_DIR}/libexec/hardened-heap"
        DESTINATION libexec)
install(TARGETS hardened_shared hardened_static hardened_static_cxx
        LIBRARY DESTINATION lib ARCHIVE DESTINATION lib)
install(FILES "${dynamic_list}" DESTINATION lib)
install(FILES ${public_headers} DESTINATION include/sanitizer)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(
  "${PROJECT_BINARY_DIR}/cmake/HardenedHeapConfigVersion.cmake"
  COMPATIBILITY SameMinorVersion)
install(FILES cmake/HardenedHeapConfig.cmake cmake/HardenedHeapTargets.cmake
        "${PROJECT_BINARY_DIR}/cmake/HardenedHeapConfigVersion.cmake"
        DESTINATION lib/cmake/HardenedHeap)
configure_file(cmake/hardened-heap.pc.in cmake/hardened-heap.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/cmake/hardened-heap.pc"
        DESTINATION lib/pkgconfig)

install(DIRECTORY "${PROJECT_BINARY_DIR}/share/man" DESTINATION share)
install(DIRECTORY docs/ DESTINATION share/doc/hardened-heap
        FILES_MATCHING PATTERN "*.md")
# Debian's name for it, and the only file there that slim images keep.
install(FILES LICENSE.TXT DESTINATION share/doc/hardened-heap RENAME copyright)
