// All twenty forms of new and delete work, with every mismatch check on, and
// fail as the standard says.
//
// RUN: %buildxx_both
// RUN: %sweep --sizes 0,all --options dealloc_type_mismatch=1 forms
// RUN: %sweep --options dealloc_type_mismatch=1 {null,failure,handler,library}

#include <map>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>
#include <vector>

#include "extensions.h"

namespace {

using std::nothrow;

constexpr std::align_val_t kAlign{512};
constexpr size_t kTooBig = TOO_BIG;

template <typename... Arguments>
void Delete(void *block, Arguments... arguments) {
  operator delete(Hide(block), arguments...);
  EXPECT(!__sanitizer_get_ownership(block));
}

template <typename... Arguments>
void DeleteArray(void *block, Arguments... arguments) {
  operator delete[](Hide(block), arguments...);
  EXPECT(!__sanitizer_get_ownership(block));
}

// Uses the four forms of new and the six of delete that take `align`, which is
// either an alignment or nothing.
template <typename... Align>
void UseForms(size_t size, size_t alignment, Align... align) {
  auto checked = [=](void *block) {
    EXPECT(__sanitizer_get_ownership(block) && IsAligned(block, alignment));
    EXPECT(malloc_usable_size(block) == size);
    return block;
  };
  Delete(checked(operator new(size, align...)), align...);
  Delete(checked(operator new(size, align...)), size, align...);
  Delete(checked(operator new(size, align..., nothrow)), align..., nothrow);
  DeleteArray(checked(operator new[](size, align...)), align...);
  DeleteArray(checked(operator new[](size, align...)), size, align...);
  DeleteArray(checked(operator new[](size, align..., nothrow)), align...,
              nothrow);
}

void Forms(size_t size) {
  UseForms(size, 16);
  for (size_t alignment : {1, 16, 32, 4096, 1 << 20}) {
    UseForms(size, alignment, std::align_val_t{alignment});
  }
}

template <typename... Arguments>
void DeleteNull(Arguments... arguments) {
  Delete(nullptr, arguments...);
  DeleteArray(nullptr, arguments...);
}

void Null(UNUSED size_t size) {
  DeleteNull();
  DeleteNull(size_t{8});
  DeleteNull(nothrow);
  DeleteNull(kAlign);
  DeleteNull(size_t{8}, kAlign);
  DeleteNull(kAlign, nothrow);
}

template <typename Function>
bool ThrowsBadAlloc(Function allocate) {
  try {
    Hide(allocate());
  } catch (const std::bad_alloc &) {
    return true;
  }
  return false;
}

template <typename... Align>
void FailFourTimes(Align... align) {
  EXPECT(ThrowsBadAlloc([=] { return operator new(kTooBig, align...); }));
  EXPECT(ThrowsBadAlloc([=] { return operator new[](kTooBig, align...); }));
  EXPECT(Hide(operator new(kTooBig, align..., nothrow)) == nullptr);
  EXPECT(Hide(operator new[](kTooBig, align..., nothrow)) == nullptr);
}

void Failure(UNUSED size_t size) {
  FailFourTimes();
  FailFourTimes(kAlign);
}

int handler_calls;

// Every form calls the handler until it throws or removes itself.
void Handler(UNUSED size_t size) {
  std::set_new_handler([] {
    if (++handler_calls % 3 == 0) {
      throw std::bad_alloc();
    }
  });
  Failure(0);
  EXPECT(handler_calls == 8 * 3);

  std::set_new_handler([] {
    handler_calls++;
    std::set_new_handler(nullptr);
  });
  Failure(0);
  EXPECT(handler_calls == 8 * 3 + 1);
}

struct alignas(256) Wide {
  std::string text;
};

void Library(UNUSED size_t size) {
  std::map<std::string, std::vector<Wide>> table;
  for (int i = 0; i < 2000; i++) {
    auto &row = table[std::string(i % 100, 'k')];
    row.push_back({std::to_string(i)});
    EXPECT(IsAligned(row.data(), alignof(Wide)));
  }
  EXPECT(std::make_unique<Wide[]>(7)[6].text.empty());
  try {
    throw std::runtime_error(std::string(100, 'e'));
  } catch (const std::exception &error) {
    EXPECT(strlen(error.what()) == 100);
  }
}

}  // namespace

SCENARIOS({"forms", Forms}, {"null", Null}, {"failure", Failure},
          {"handler", Handler}, {"library", Library})
