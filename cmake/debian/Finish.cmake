# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Brings the staged files of the .deb into line with Debian's policy.

cmake_policy(VERSION 3.21)
set(root "${CPACK_TEMPORARY_DIRECTORY}")
set(usr "${root}${CPACK_PACKAGING_INSTALL_PREFIX}")
set(doc "${usr}/share/doc/hardened-heap")

function(run)
  execute_process(COMMAND ${ARGN} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

file(GLOB shared "${usr}/${CPACK_HARDENED_LIBDIR}/*.so.*")
run("${CPACK_HARDENED_STRIP}" --strip-unneeded --remove-section=.comment
    ${shared} "${usr}/bin/hardened-clang" "${usr}/bin/hardened-run")
run(chmod 644 ${shared})

# Debian keeps one copy of the Apache licence for all packages.
file(READ "${doc}/copyright" licence)
string(FIND "${licence}" "---- LLVM Exceptions" exceptions)
string(SUBSTRING "${licence}" ${exceptions} -1 licence)
file(WRITE "${doc}/copyright"
"Copyright (C) 2026 The HardenedHeap project

HardenedHeap is under the Apache License, Version 2.0, with LLVM Exceptions.
The text of the License is in /usr/share/common-licenses/Apache-2.0.

${licence}")

string(TIMESTAMP date "%a, %d %b %Y %H:%M:%S +0000" UTC)
file(WRITE "${doc}/changelog"
"hardened-heap (${CPACK_PACKAGE_VERSION}) unstable; urgency=medium

  * shared_cache_count=0 means one cache for each CPU, and no longer two.
  * slot_choices is rounded up to a power of two.
  * In a file of options, a line with a stray word sets nothing.
  * malloc_trim does nothing until 128 KiB has come back. Use M_PURGE to
    release less.
  * Under scan_before_reuse, nothing is released while the process lacks the
    descriptors for a scan. A seccomp filter that allows the scan's calls no
    longer reduces it; under one that does not, a threaded program's large
    blocks are not read.
  * Under scan_before_reuse, a scan can begin after 512 KiB of frees, and waits
    up to three times as long while the heap is below its peak.
  * The runtime defines syscall, to hear of seccomp filters.
  * hardened-clang takes -m32 once the runtime for 32-bit x86 is installed.
  * A wrapper of vsnprintf no longer gets the calls to snprintf.
  * A build treats warnings as errors only with HARDENED_WERROR=ON.

 -- ${CPACK_DEBIAN_PACKAGE_MAINTAINER}  ${date}
")

file(GLOB pages "${usr}/share/man/*/*")
foreach(file IN LISTS pages ITEMS "${doc}/changelog")
  if(IS_SYMLINK "${file}")
    file(READ_SYMLINK "${file}" target)
    file(REMOVE "${file}")
    file(CREATE_LINK "${target}.gz" "${file}.gz" SYMBOLIC)
  else()
    run(gzip -9n "${file}")
    run(chmod 644 "${file}.gz")
  endif()
endforeach()

run(install -D -m 644 "${CMAKE_CURRENT_LIST_DIR}/lintian-overrides"
    "${usr}/share/lintian/overrides/hardened-heap")
file(MAKE_DIRECTORY "${root}/etc/hardened-heap")
run(find "${root}" -type d -exec chmod 755 {} +)
