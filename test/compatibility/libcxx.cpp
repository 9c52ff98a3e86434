// With libc++, standard exceptions give no report, although some builds of it
// free their messages with another function than the one that allocated them.
// Failing new works as it does with libstdc++.
//
// REQUIRES: glibc, native
// The machine's libc++ needs the machine's glibc.
// UNSUPPORTED: sysroot
// RUN: %buildxx_both -stdlib=libc++
// RUN: %sweep exceptions
// RUN: %sweep --options dealloc_type_mismatch=1 --options profile=strict \
// RUN:   exceptions
// RUN: %clangxx_hardened -stdlib=libc++ %S/../api/new_delete.cpp -o %t.new
// RUN: %t.new failure
// RUN: %t.new handler
// RUN: %clangxx -stdlib=libc++ %S/../api/new_delete.cpp -o %t.new
// RUN: %preload %t.new failure
// RUN: %preload %t.new handler

#include <exception>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

#include "test.h"

template <typename Function>
static void ExpectThrow(Function function) {
  std::exception_ptr kept;
  try {
    function();
  } catch (const std::exception &error) {
    EXPECT(strlen(error.what()) != 0);
    kept = std::current_exception();
  }
  EXPECT(kept != nullptr);
}

template <typename... Errors>
static void ThrowEach() {
  auto copy_and_throw = [](auto error) {
    decltype(error) other("another message");
    other = error;
    throw decltype(error)(other);
  };
  (ExpectThrow([=] { copy_and_throw(Errors(std::string(100, 'e'))); }), ...);
}

static void Exceptions(UNUSED size_t size) {
  ThrowEach<std::logic_error, std::domain_error, std::invalid_argument,
            std::length_error, std::out_of_range, std::runtime_error,
            std::range_error, std::overflow_error, std::underflow_error>();
  ExpectThrow([] { return std::stoi("text"); });
  ExpectThrow([] { return std::vector<int>().at(1); });
  ExpectThrow([] { throw std::system_error(EDOM, std::generic_category()); });
}

SCENARIOS({"exceptions", Exceptions})
