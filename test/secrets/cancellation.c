// A thread that is cancelled or exits in a callback closes what it had open,
// in a C program too.
//
// RUN: %build_both
// RUN: %sweep --sizes 32 {cancel,exit}

#include "secrets.h"

static void Cancel(size_t size) {
  Secret *secret = Create(size);
  const char *data = DataOf(secret);
  Holder reader, writer;
  Hold(&reader, secret, false);
  Hold(&writer, secret, true);
  EXPECT(pthread_cancel(writer.thread) == 0);
  EXPECT(JoinThread(writer.thread) == PTHREAD_CANCELED);
  EXPECT(AccessTo(data) == kReadOnly);
  EXPECT(pthread_cancel(reader.thread) == 0);
  EXPECT(JoinThread(reader.thread) == PTHREAD_CANCELED);
  ExpectAtRest(secret);
}

static Secret *outer, *inner;

static void EndThread(UNUSED void *data, UNUSED size_t size, void *result) {
  pthread_exit(result);
}

static void OpenInner(UNUSED void *data, UNUSED size_t size, void *result) {
  Write(inner, EndThread, result);
}

static void *OpenOuter(void *result) {
  Write(outer, OpenInner, result);
  return NULL;
}

static void Exit(size_t size) {
  outer = Create(size);
  inner = Create(size);
  EXPECT(JoinThread(StartThread(OpenOuter, &size)) == &size);
  ExpectAtRest(outer);
  ExpectAtRest(inner);
}

SCENARIOS({"cancel", Cancel}, {"exit", Exit})
