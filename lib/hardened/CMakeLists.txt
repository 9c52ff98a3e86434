# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# The runtime, as a shared library and as two static archives.

# platform/frozen.cpp goes last in every link; see there.
file(GLOB component_sources CONFIGURE_DEPENDS */*.cpp)
list(FILTER component_sources EXCLUDE REGEX
     "/((api|interpose)/[^/]*|copies/checked_[^/]*|platform/frozen\\.cpp)$")
# These define what programs call, and differ between the kinds of library.
file(GLOB api_sources CONFIGURE_DEPENDS api/*.cpp interpose/*.cpp
     copies/checked_*.cpp)
list(FILTER api_sources EXCLUDE REGEX "/api/(cxx|linkage)_[^/]*$")

# The user's text goes in as numbers, so that no character of it is special.
string(HEX "${HARDENED_DEFAULT_OPTIONS}" default_options)
string(REGEX REPLACE "(..)" "\\\\x\\1" default_options "${default_options}")
file(CONFIGURE OUTPUT default_options.inc CONTENT "\"@default_options@\"\n"
     @ONLY)

include(CheckCXXSourceCompiles)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__GLIBC__ features.h HARDENED_HAS_GLIBC)
check_cxx_symbol_exists(memset_explicit string.h HARDENED_HAS_MEMSET_EXPLICIT)
if(HARDENED_HAS_MEMSET_EXPLICIT)
  list(APPEND HARDENED_RUNTIME_OPTIONS -DHARDENED_HAS_MEMSET_EXPLICIT)
endif()
# The unwinder of a compiler for a newer glibc does not link against an old one.
set(CMAKE_REQUIRED_LINK_OPTIONS -static-libgcc -static-libstdc++)
check_cxx_source_compiles("#include <unwind.h>
  int main() { return _Unwind_Backtrace(nullptr, nullptr); }"
  HARDENED_HAS_UNWINDER)
unset(CMAKE_REQUIRED_LINK_OPTIONS)
if(NOT HARDENED_HAS_UNWINDER)
  list(APPEND HARDENED_RUNTIME_OPTIONS -DHARDENED_WALK_FRAME_POINTERS
       -fno-omit-frame-pointer)
endif()

function(hardened_objects name)
  add_library(${name} OBJECT ${ARGN})
  target_include_directories(${name} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}
                             PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(${name} PUBLIC hardened_runtime_flags)
  target_compile_options(${name} PRIVATE ${HARDENED_RUNTIME_OPTIONS}
                         ${HARDENED_WARNINGS})
endfunction()

hardened_objects(hardened_components ${component_sources})
# Every process pays for the pages that its code is spread over.
file(GLOB rare_sources CONFIGURE_DEPENDS flags/*.cpp report/*.cpp errors/*errors.cpp
     platform/modules.cpp platform/symbol_table.cpp)
set_source_files_properties(${rare_sources} PROPERTIES COMPILE_OPTIONS -Os)
hardened_objects(hardened_frozen platform/frozen.cpp)
hardened_objects(hardened_c_api ${api_sources})
hardened_objects(hardened_operators api/cxx_operators.cpp)
hardened_objects(hardened_for_shared
                 api/linkage_shared.cpp api/cxx_failure_loaded.cpp)
# The same functions again, with strong symbols.
hardened_objects(hardened_shared_api ${api_sources} api/cxx_operators.cpp)
target_compile_definitions(hardened_shared_api PRIVATE HARDENED_SHARED)
target_compile_options(hardened_shared_api PRIVATE -fsemantic-interposition)
set_target_properties(hardened_shared_api PROPERTIES
                      EXPORT_COMPILE_COMMANDS OFF)
hardened_objects(hardened_for_static api/linkage_static.cpp)
hardened_objects(hardened_for_static_cxx api/cxx_failure_linked.cpp)
target_compile_options(hardened_for_static_cxx PRIVATE -fexceptions -frtti)

set(lib "${PROJECT_BINARY_DIR}/lib")
set(runtime clang_rt.hardened_heap)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS exports.txt)
file(STRINGS exports.txt exports REGEX "^[^#]")
if(CMAKE_SIZEOF_VOID_P EQUAL 4)
  # size_t has another letter in mangled names.
  list(TRANSFORM exports REPLACE "(_Zn[wa]|_Zd[la]Pv)m" "\\1j")
  list(APPEND exports __mempcpy __prctl_time64 __recvmsg64 __sendmsg64)
endif()
# In musl these names belong to a private heap, which it uses under locks that
# fork() takes after ours. A static link must not bind them to us.
if(NOT HARDENED_HAS_GLIBC)
  list(FILTER exports EXCLUDE REGEX "^__libc_")
endif()
list(JOIN exports ";\n  " listed)
file(CONFIGURE OUTPUT exports.map
     CONTENT "{\nglobal:\n  @listed@;\nlocal:\n  *;\n};\n" @ONLY)
if(NOT HARDENED_HAS_MEMSET_EXPLICIT)
  list(FILTER exports EXCLUDE REGEX memset_explicit)
  list(JOIN exports ";\n  " listed)
endif()
file(CONFIGURE OUTPUT "${lib}/lib${runtime}.a.syms"
     CONTENT "{\n  @listed@;\n};\n" @ONLY)

# See interpose/loader_lock.cpp.
set(wrap --wrap=dl_iterate_phdr)

# Linked as C, so that it needs libc only.
add_library(hardened_shared SHARED
  $<TARGET_OBJECTS:hardened_shared_api> $<TARGET_OBJECTS:hardened_components>
  $<TARGET_OBJECTS:hardened_for_shared> $<TARGET_OBJECTS:hardened_frozen>)
target_link_libraries(hardened_shared PRIVATE
  $<TARGET_FILE:hardened_sanitizer_common> pthread dl)
add_dependencies(hardened_shared hardened_sanitizer_common)
target_link_options(hardened_shared PRIVATE -static-libgcc -fno-sanitize=all
  "LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/exports.map"
  LINKER:--gc-sections,--as-needed,-z,defs,-z,relro,-z,now,-z,noexecstack
  LINKER:-z,nodelete,-z,initfirst,${wrap})
set_target_properties(hardened_shared PROPERTIES LINKER_LANGUAGE C
  OUTPUT_NAME ${runtime} LIBRARY_OUTPUT_DIRECTORY "${lib}"
  SOVERSION ${HARDENED_SOVERSION}
  LINK_DEPENDS "${CMAKE_CURRENT_BINARY_DIR}/exports.map")

# The archive holds one object, without the parts of sanitizer_common that we do
# not call, and with none of its C names left to capture another sanitizer's.
# GNU ld makes it, since it cannot read what lld makes of the same input.
execute_process(COMMAND ${CMAKE_C_COMPILER} -print-prog-name=ld.bfd
  OUTPUT_VARIABLE gnu_ld OUTPUT_STRIP_TRAILING_WHITESPACE)
list(FILTER exports EXCLUDE REGEX "_Z")
list(TRANSFORM exports PREPEND --undefined= OUTPUT_VARIABLE roots)
list(TRANSFORM exports PREPEND --keep-global-symbol= OUTPUT_VARIABLE kept)
set(parts $<TARGET_OBJECTS:hardened_components> $<TARGET_OBJECTS:hardened_c_api>
  $<TARGET_OBJECTS:hardened_for_static> $<TARGET_OBJECTS:hardened_frozen>
  $<TARGET_FILE:hardened_sanitizer_common>)
# With a private unwinder, a C program needs no libgcc_s.
execute_process(COMMAND ${CMAKE_C_COMPILER} -print-file-name=libgcc_eh.a
  OUTPUT_VARIABLE unwinder OUTPUT_STRIP_TRAILING_WHITESPACE)
if(HARDENED_HAS_UNWINDER AND IS_ABSOLUTE "${unwinder}")
  list(APPEND parts "${unwinder}")
endif()
# The compiler's helpers for 32-bit x86 are shared between objects by name. The
# scan would take a leftover import of sigaltstack for the program's.
if(CMAKE_SIZEOF_VOID_P EQUAL 4)
  set(emulation -m elf_i386)
  list(APPEND kept --keep-global-symbol=__x86.*
       --strip-unneeded-symbol=sigaltstack)
endif()
add_custom_command(OUTPUT hardened_heap.o
  COMMAND ${gnu_ld} ${emulation} -r --gc-sections ${wrap} ${roots}
          -o combined.o ${parts}
  COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=_Z* ${kept}
          combined.o hardened_heap.o
  DEPENDS ${parts} hardened_components hardened_c_api hardened_for_static
          hardened_frozen hardened_sanitizer_common
  COMMAND_EXPAND_LISTS VERBATIM)
add_library(hardened_static STATIC hardened_heap.o)
set_target_properties(hardened_static PROPERTIES LINKER_LANGUAGE C
  OUTPUT_NAME ${runtime} ARCHIVE_OUTPUT_DIRECTORY "${lib}")

add_library(hardened_static_cxx STATIC $<TARGET_OBJECTS:hardened_operators>
  $<TARGET_OBJECTS:hardened_for_static_cxx>)
set_target_properties(hardened_static_cxx PROPERTIES LINKER_LANGUAGE CXX
  OUTPUT_NAME ${runtime}_cxx ARCHIVE_OUTPUT_DIRECTORY "${lib}")
