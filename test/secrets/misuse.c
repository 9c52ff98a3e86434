// A handle that is open, destroyed or forged is reported, and so is a write
// before the data. A write past the data faults.
//
// RUN: %build_both
// RUN: %sweep --sizes 0,32 --expect SIGABRT --check OPEN destroy-open
// RUN: %sweep --sizes 32 --expect SIGABRT --check OPEN destroy-held
// RUN: %sweep --sizes 0,1,2,3,4,5 --expect SIGABRT --check DESTROYED destroyed
// RUN: %sweep --sizes 0,1,2,3 --expect SIGABRT --check FORGED forged
// RUN: %sweep --sizes 1,16 --expect SIGABRT --check CANARY underflow
// RUN: %sweep --sizes 1,4096 --expect SIGSEGV overflow

// OPEN: ERROR: HardenedHeap: secret-misuse
// OPEN-NEXT: __hardened_secret_destroy() of a [[#SIZE]]-byte secret that is open

// DESTROYED: ERROR: HardenedHeap: secret-misuse
// DESTROYED-NEXT: __hardened_secret_{{.*}}() of a secret that is already destroyed

// FORGED: ERROR: HardenedHeap: secret-misuse
// FORGED-NEXT: __hardened_secret_destroy() of a handle that is not a secret's

// CANARY: ERROR: HardenedHeap: heap-buffer-underflow
// CANARY-NEXT: __hardened_secret_write() of a 32-byte secret that was written before its start

#include "secrets.h"

static void Destroy(UNUSED const void *data, UNUSED size_t size, void *secret) {
  __hardened_secret_destroy(secret);
  FAIL("an open secret was destroyed");
}

static void DestroyOpen(size_t size) {
  Secret *secret = Create(size);
  Read(secret, Destroy, secret);
}

static void DestroyHeld(size_t size) {
  static Holder holder;
  Hold(&holder, Create(size), true);
  __hardened_secret_destroy(holder.secret);
}

// By then another secret has its record.
static void Destroyed(size_t call) {
  Secret *secret = Create(32);
  __hardened_secret_destroy(secret);
  EXPECT(Create(32) != secret);
  switch (call) {
    case 0:
      __hardened_secret_destroy(secret);
      break;
    case 1:
      __hardened_secret_size(secret);
      break;
    case 2:
      __hardened_secret_is_locked(secret);
      break;
    case 3:
      __hardened_secret_resize(secret, 1);
      break;
    case 4:
      DataOf(secret);
      break;
    default:
      Write(secret, Fill, NULL);
  }
}

static void Forged(size_t which) {
  Secret *secret = Create(32);
  Create(32);
  char *forged[] = {Allocate(64), DataOf(secret), Hide(secret) + 1,
                    Hide(secret) + ((size_t)1 << (IS_64_BIT ? 40 : 24))};
  __hardened_secret_destroy((Secret *)forged[which]);
}

static void FlipBefore(void *data, UNUSED size_t size, void *distance) {
  char *byte = (char *)data - *(size_t *)distance;
  Poke(byte, Peek(byte) ^ 1);
}

static void Underflow(size_t distance) {
  Write(Create(32), FlipBefore, &distance);
}

static void WritePast(void *data, size_t size, UNUSED void *context) {
  Poke((char *)data + size, 0);
}

static void Overflow(size_t size) { Write(Create(size), WritePast, NULL); }

SCENARIOS({"destroy-open", DestroyOpen}, {"destroy-held", DestroyHeld},
          {"destroyed", Destroyed}, {"forged", Forged},
          {"underflow", Underflow}, {"overflow", Overflow})
