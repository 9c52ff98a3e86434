// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The checked system calls. Output is checked before the call. Input may ask
// for more than its block holds: the request is then cut to the block plus one
// spare byte, and is reported only if that byte arrives.

#include <errno.h>
#include <netinet/in.h>
#include <pthread.h>
#include <sys/auxv.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "copies/checked_call.h"
#include "platform/copy.h"
#include "platform/libc.h"
#include "platform/mapping.h"
#include "platform/modules.h"
#include "platform/mutex.h"
#include "platform/residency.h"
#include "platform/system.h"

namespace __hardened {
namespace {

// As glibc's wrappers do, this lets the thread be cancelled while it waits.
uptr CallStatically(const CheckedCall &call) {
  const Function &function = call.function();
  if (call.Has(function.room) && call.length() > call.room())
    FailFortification();
  uptr words[kMostArguments] = {};
  for (uptr from = 0, to = 0; from < function.count; ++from) {
    if (from != function.room)
      words[to++] = call.words[from];
    if (kIs32Bit && from == function.offset)  // The kernel's has two words.
      words[to++] = static_cast<sptr>(call.words[from]) < 0 ? kUnlimited : 0;
  }
  int type = PTHREAD_CANCEL_DEFERRED;
  // NOLINTNEXTLINE(cert-pos47-c,concurrency-thread-canceltype-asynchronous)
  const bool cancellable =
      !IsSingleThreaded() &&
      !pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type);
  const sptr result = SystemCall(function.detail, words[0], words[1], words[2],
                                 words[3], words[4], words[5]);
  if (cancellable)
    pthread_setcanceltype(type, &type);
  if (result < 0)
    errno = static_cast<int>(-result);
  return Max<sptr>(result, -1);
}

sptr Make(const CheckedCall &call) {
  return static_cast<sptr>(call.HasNext() ? call.CallNext()
                                          : CallStatically(call));
}

// Whether the range is within 64 KiB above this frame, and below the end of the
// stack. A thread's stack ends at its TLS, and the first thread's at the
// AT_RANDOM bytes.
bool IsOnStack(uptr address, uptr size) {
  const uptr frame = AddressOf(__builtin_frame_address(0));
  const uptr end =
      ThreadIdentity() > frame ? ThreadIdentity() : getauxval(AT_RANDOM);
  return address - frame < 64 * kKiB && address < end && size <= end - address;
}

// Whether an argument that only the kernel would have read can be read here. A
// bad one has to give EFAULT. Most lie in the heap, on the stack or in the
// program, and need no system call. In a sandbox a probe could be fatal, so any
// plausible address is trusted.
bool CanRead(uptr address, uptr size, Call call) {
  if (!BoundsOf(address).is_foreign()) {
    CheckRead(address, size, call);
    return true;
  }
  if (IsOnStack(address, size) || IsInProgram(address, size))
    return true;
  if (MayBeConfined())
    return address >= PageSize() &&
           (kIs32Bit ? address < -PageSize() : static_cast<sptr>(address) > 0);
  for (uptr page = RoundDownTo(address, PageSize()); page < address + size;
       page += PageSize()) {
    if (!IsReadableWord(page))
      return false;
  }
  return address + size > address;
}

// The buffers of a call, whichever way it names them.
struct Buffers {
  explicit Buffers(const CheckedCall &call) {
    const Function &function = call.function();
    if (call.Has(function.message)) {
      if (!CanRead(call.words[function.message], sizeof(msghdr), call.call))
        return;
      message = At<msghdr>(call.words[function.message]);
      parts = message->msg_iov;
      count = message->msg_iovlen;
    } else if (call.Has(function.vector)) {
      parts = At<iovec>(call.words[function.vector]);
      count = call.length();
    } else {
      only = {At<void>(call.target() | call.source()), call.length()};
      parts = &only;
      count = 1;
      return;
    }
    constexpr uptr kMostParts = 1024;
    if (count > kMostParts ||
        (count && !CanRead(AddressOf(parts), count * sizeof(iovec), call.call)))
      count = 0;
  }

  iovec only = {};
  iovec *parts = nullptr;
  uptr count = 0;
  msghdr *message = nullptr;
};

// Whether Linux refuses the call before it moves a byte, for a length above
// SSIZE_MAX. It only shortens such a length in send and recv, and in the read
// and write of a 32-bit program if the kernel has 64 bits.
bool HasRefusedLength(const CheckedCall &call, const Buffers &buffers) {
  if (buffers.parts == &buffers.only &&
      (kIs32Bit || call.Has(call.function().flags)))
    return false;
  uptr lengths = 0;
  for (uptr i = 0; i < buffers.count; ++i)
    lengths |= buffers.parts[i].iov_len;
  return static_cast<sptr>(lengths) < 0;
}

int SocketOption(uptr socket, int name) {
  int value = 0;
  socklen_t size = sizeof(value);
  SystemCall(SYS_getsockopt, socket, SOL_SOCKET, name, AddressOf(&value),
             AddressOf(&size));
  return value;
}

// On TCP and what stands in for it, MSG_TRUNC throws the data away and writes
// nothing.
bool MayDiscard(const CheckedCall &call) {
  constexpr int kMultipathTcp = 262, kSmcDomain = 43, kSmcProtocol = 256;
  const uptr socket = call.words[0];
  if (!(call.words[call.function().flags] & MSG_TRUNC))
    return false;
  if (MayBeConfined())
    return true;
  const int protocol = SocketOption(socket, SO_PROTOCOL);
  return SocketOption(socket, SO_TYPE) == SOCK_STREAM &&
         (protocol == IPPROTO_TCP || protocol == kMultipathTcp ||
          protocol == kSmcProtocol ||
          SocketOption(socket, SO_DOMAIN) == kSmcDomain);
}

// A mapping that data passes through. Its `begin` is 0 if memory is short.
class Bounce : public AddressRange {
 public:
  explicit Bounce(uptr bytes)
      : AddressRange{Map(0, RoundUpToPage(bytes), Access::kReadWrite,
                         Accounting::kPooled),
                     RoundUpToPage(bytes)},
        cleanup_(Release, this) {}

 private:
  static void Release(void *argument) {
    const auto *bounce = static_cast<Bounce *>(argument);
    if (bounce->begin)
      Unmap(bounce->begin, bounce->size);
  }

  ScopedCleanup cleanup_;
};

// Makes the call with `count` parts in place of its own.
sptr MakeWith(CheckedCall call, const Buffers &buffers, iovec *parts,
              uptr count) {
  const Function &function = call.function();
  if (buffers.message) {
    msghdr message = *buffers.message;
    message.msg_iov = parts;
    message.msg_iovlen = count;
    call.words[function.message] = AddressOf(&message);
    const sptr result = Make(call);
    buffers.message->msg_namelen = message.msg_namelen;
    buffers.message->msg_controllen = message.msg_controllen;
    buffers.message->msg_flags = message.msg_flags;
    return result;
  }
  const bool is_vector = call.Has(function.vector);
  call.words[is_vector ? function.vector : function.target] =
      is_vector ? AddressOf(parts) : AddressOf(parts->iov_base);
  call.words[function.length] = is_vector ? count : parts->iov_len;
  return Make(call);
}

// Receives into the buffers up to index `last`, which is the first that is
// longer than its block.
NOINLINE sptr ReceiveCarefully(const CheckedCall &call, const Buffers &buffers,
                               uptr last, const Bounds &bounds) {
  if (MayDiscard(call))
    return Make(call);
  auto *parts =
      static_cast<iovec *>(__builtin_alloca((last + 1) * sizeof(iovec)));
  uptr before = 0;
  for (uptr i = 0; i <= last; ++i) {
    parts[i] = buffers.parts[i];
    before += i < last ? parts[i].iov_len : 0;
  }
  const uptr target = AddressOf(parts[last].iov_base),
             asked = parts[last].iov_len;
  const auto receive = [&](uptr place, uptr length) {
    parts[last] = {At<void>(place), length};
    const sptr result = MakeWith(call, buffers, parts, last + 1);
    const uptr got = Max<sptr>(result, 0),
               arrived = Min(asked, Max(got, before) - before);
    CheckWrite(target, bounds, arrived, 0, call.call);
    if (place != target)
      CopyBytes(target, place, arrived);
    return result;
  };
  // The data passes through a mapping if the block has no spare byte, or if the
  // descriptor takes only whole sectors or records.
  if (bounds.spare || !bounds.room) {
    char byte = 0;
    const int saved_errno = errno;
    const sptr result =
        receive(bounds.room ? target : AddressOf(&byte), bounds.room + 1);
    if (result >= 0 || errno != EINVAL)
      return result;
    errno = saved_errno;
  }
  constexpr uptr kLongestRecord = 64 * kKiB;
  const Bounce bounce(bounds.room + kLongestRecord);
  return bounce.begin ? receive(bounce.begin, Min(asked, bounce.size))
                      : receive(target, bounds.room);
}

sptr ReceiveData(const CheckedCall &call, const Buffers &buffers) {
  // libc's _chk form aborts on a length above `room`, whatever arrives. Such a
  // call is passed on unchanged.
  for (uptr i = 0; i < buffers.count && (!call.Has(call.function().room) ||
                                         call.length() <= call.room());
       ++i) {
    const Bounds bounds = BoundsOf(AddressOf(buffers.parts[i].iov_base));
    if (UNLIKELY(buffers.parts[i].iov_len > bounds.room))
      return ReceiveCarefully(call, buffers, i, bounds);
  }
  return Make(call);
}

// A buffer for the sender's address, whose length the kernel replaces with what
// it had to write.
class SenderBuffer {
 public:
  SenderBuffer(void *buffer, socklen_t *length)
      : buffer_(AddressOf(buffer)), bounds_(BoundsOf(buffer_)) {
    if (length && !bounds_.is_foreign() && *length > bounds_.room) {
      length_ = length;
      asked_ = *length;
      *length = static_cast<socklen_t>(bounds_.room);
    }
  }

  void Check(bool succeeded, Call call) const {
    if (length_ && !succeeded)
      *length_ = asked_;
    else if (length_)
      CheckWrite(buffer_, bounds_, Min(*length_, asked_), 0, call);
  }

 private:
  uptr buffer_;
  Bounds bounds_;
  socklen_t *length_ = nullptr, asked_ = 0;
};

// MSG_CTRUNC has other causes than a short buffer, so it proves nothing.
// Control data that may not fit goes to a longer buffer first.
sptr ReceiveControl(const CheckedCall &call, const Buffers &buffers) {
  msghdr *message = buffers.message;
  const uptr target = AddressOf(message->msg_control);
  const uptr asked = message->msg_controllen;
  const Bounds bounds = BoundsOf(target);
  if (LIKELY(asked <= bounds.room))
    return ReceiveData(call, buffers);
  const Bounce bounce(bounds.room + PageSize());
  msghdr longer = *message;
  if (bounce.begin) {
    CopyBytes(bounce.begin, target, bounds.room);  // Padding is not written.
    longer.msg_control = At<void>(bounce.begin);
  }
  longer.msg_controllen = Min(asked, bounce.begin ? bounce.size : bounds.room);
  CheckedCall inner = call;
  inner.words[call.function().message] = AddressOf(&longer);
  const sptr result = ReceiveData(inner, Buffers(inner));
  if (result < 0)
    return result;
  message->msg_namelen = longer.msg_namelen;
  message->msg_controllen = longer.msg_controllen;
  message->msg_flags = longer.msg_flags;
  uptr written = 0;
  for (uptr at = 0;
       bounce.begin && at + sizeof(cmsghdr) <= longer.msg_controllen;
       at = CMSG_ALIGN(written))
    written = at + Max<uptr>(At<cmsghdr>(bounce.begin + at)->cmsg_len, 1);
  CheckWrite(target, bounds, written, 0, call.call);
  CopyBytes(target, bounce.begin, written);
  return result;
}

sptr Receive(const CheckedCall &call, const Buffers &buffers) {
  const u8 address = call.function().address;
  if (msghdr *message = buffers.message) {
    const SenderBuffer name(message->msg_name, &message->msg_namelen);
    const sptr result = ReceiveControl(call, buffers);
    name.Check(result >= 0, call.call);
    return result;
  }
  if (!call.Has(address) || BoundsOf(call.words[address]).is_foreign() ||
      !CanRead(call.words[address + 1], sizeof(socklen_t), call.call))
    return ReceiveData(call, buffers);
  const SenderBuffer name(At<void>(call.words[address]),
                          At<socklen_t>(call.words[address + 1]));
  const sptr result = ReceiveData(call, buffers);
  name.Check(result >= 0, call.call);
  return result;
}

}  // namespace

uptr CallOnDescriptor(const CheckedCall &call) {
  if (!call.checks)
    return Make(call);
  const Buffers buffers(call);
  if (UNLIKELY(HasRefusedLength(call, buffers)))
    return Make(call);
  if (call.function().shape == kReceive)
    return Receive(call, buffers);
  for (uptr i = 0; i < buffers.count; ++i)
    CheckRead(AddressOf(buffers.parts[i].iov_base), buffers.parts[i].iov_len,
              call.call);
  return Make(call);
}

}  // namespace __hardened
