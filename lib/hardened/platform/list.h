// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A doubly linked list through the `next` and `previous` members of its items,
// which are metadata. Zero-filled memory is an empty list. The chain through
// `next` is whole after each store, so a forked child can mend the rest.

#pragma once

#include "platform/generation.h"

namespace __hardened {

template <typename T>
class List {
 public:
  T *front() const { return front_; }
  T *back() const { return back_; }
  uptr size() const { return size_; }

  void PushBack(T *item) {
    item->next = nullptr;
    item->previous = back_;
    KeepOrderForFork();
    (back_ ? back_->next : front_) = item;
    KeepOrderForFork();
    back_ = item;
    ++size_;
  }

  void Remove(T *item) {
    KeepOrderForFork();
    (item->previous ? item->previous->next : front_) = item->next;
    KeepOrderForFork();
    (item->next ? item->next->previous : back_) = item->previous;
    --size_;
  }

  void Mend() {
    back_ = nullptr;
    size_ = 0;
    for (T *item = front_; item; item = item->next, ++size_) {
      item->previous = back_;
      back_ = item;
    }
  }

 private:
  T *front_;
  T *back_;
  uptr size_;
};

}  // namespace __hardened
