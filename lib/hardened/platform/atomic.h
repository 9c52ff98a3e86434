// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Atomics with exactly the ordering that they name. sanitizer_common's, in the
// older versions that we build on, put full fences around exchanges and hide
// their loads and stores from ThreadSanitizer.

#pragma once

#include "platform/common.h"

namespace __hardened {

// Zero-filled memory is a valid Atomic. Operations are relaxed unless their
// name says otherwise.
template <typename T>
class Atomic {
 public:
  T Load() const { return __atomic_load_n(&value_, __ATOMIC_RELAXED); }
  T LoadAcquire() const { return __atomic_load_n(&value_, __ATOMIC_ACQUIRE); }
  void Store(T value) { __atomic_store_n(&value_, value, __ATOMIC_RELAXED); }
  void StoreRelease(T value) {
    __atomic_store_n(&value_, value, __ATOMIC_RELEASE);
  }
  // These two return the new value.
  T Add(T amount) {
    return __atomic_add_fetch(&value_, amount, __ATOMIC_RELAXED);
  }
  T Subtract(T amount) {
    return __atomic_sub_fetch(&value_, amount, __ATOMIC_RELAXED);
  }
  // For a counter with one writer at a time and any number of readers.
  // LoadUnshared is for that writer, and leaves the compiler free to merge it.
  T LoadUnshared() const { return value_; }
  void AddUnshared(T amount) { Store(Load() + amount); }

  // These three have one order that all threads agree on. So of two threads
  // that each change one word and load the other, at least one sees the change.
  T ExchangeInOrder(T value) {
    return __atomic_exchange_n(&value_, value, __ATOMIC_SEQ_CST);
  }
  T AddInOrder(T amount) {
    return __atomic_add_fetch(&value_, amount, __ATOMIC_SEQ_CST);
  }
  T LoadInOrder() const { return __atomic_load_n(&value_, __ATOMIC_SEQ_CST); }

  // These two acquire and release.
  T Exchange(T value) {
    return __atomic_exchange_n(&value_, value, __ATOMIC_ACQ_REL);
  }
  bool Replace(T expected, T desired) {
    return __atomic_compare_exchange_n(&value_, &expected, desired, false,
                                       __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
  }

 private:
  alignas(sizeof(T)) T value_;  // NOLINT(bugprone-sizeof-expression)
};

}  // namespace __hardened
