# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# The manual pages, in share/man of the build tree.

set(man "${PROJECT_BINARY_DIR}/share/man")
foreach(page hardened-clang.1 hardened-run.1)
  configure_file(${page}.in "${man}/man1/${page}" @ONLY)
endforeach()
foreach(name IN LISTS HARDENED_OTHER_NAMES)
  file(CREATE_LINK hardened-clang.1 "${man}/man1/${name}.1" SYMBOLIC)
endforeach()

set(table "${PROJECT_SOURCE_DIR}/lib/hardened/flags/options.inc")
set(page "${man}/man7/hardened-heap-options.7")
add_custom_command(OUTPUT "${page}"
  COMMAND ${CMAKE_COMMAND} "-DTABLE=${table}" "-DPAGE=${page}"
          -DPROJECT_VERSION=${PROJECT_VERSION}
          -P "${CMAKE_CURRENT_SOURCE_DIR}/OptionsPage.cmake"
  DEPENDS "${table}" OptionsPage.cmake hardened-heap-options.7.in VERBATIM)
add_custom_target(hardened-man ALL DEPENDS "${page}")
