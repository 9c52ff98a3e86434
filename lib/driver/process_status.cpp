// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Finds the heap's status record in another process.

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>

#include "../hardened/inspect/status_record.h"
#include "process.h"
#include "status.h"

namespace __hardened {
namespace {

struct Mapping {
  uint64_t begin = 0, end = 0;
};

struct Layout {
  bool is_empty = true, has_runtime = false;
  std::vector<Mapping>
      changed;  // Of files, with pages that the process has written.
};

Layout ReadLayout(std::istream &smaps) {
  Layout layout;
  Mapping mapping;
  bool is_file = false;
  for (std::string line; std::getline(smaps, line);) {
    std::istringstream words(line);
    std::string first, skipped;
    uint64_t number = 0;
    words >> first;
    if (first == "Anonymous:" || first == "Swap:") {
      if (is_file && words >> number && number) {
        layout.changed.push_back(mapping);
        is_file = false;
      }
    } else if (!first.empty() && first.back() != ':') {
      char dash = 0;
      std::istringstream(first) >> std::hex >> mapping.begin >> dash >>
          mapping.end;
      is_file = words >> skipped >> skipped >> skipped >> number && number;
      layout.is_empty = false;
      layout.has_runtime |=
          line.find("/libclang_rt.hardened_heap.so") != std::string::npos;
    }
  }
  return layout;
}

std::string ReadBytes(int memory, uint64_t address, size_t size) {
  std::string bytes(size, '\0');
  bytes.resize(std::max<ssize_t>(
      0, pread(memory, bytes.data(), size, static_cast<off_t>(address))));
  return bytes;
}

// The other process's bytes must not reach a terminal as they are.
std::string ReadText(int memory, uint64_t address) {
  std::string text;
  for (const char letter : ReadBytes(memory, address, 1024)) {
    if (letter < ' ' || letter > '~')
      break;
    text += letter;
  }
  return text;
}

std::vector<StatusRecord> FindRecords(int memory, const Layout &layout) {
  constexpr size_t kPiece = 1 << 20;
  const std::string magic(HARDENED_STATUS_MAGIC);
  std::vector<StatusRecord> records;
  for (const Mapping &mapping : layout.changed) {
    for (uint64_t begin = mapping.begin; begin < mapping.end; begin += kPiece) {
      const std::string bytes = ReadBytes(
          memory, begin,
          std::min(kPiece + sizeof(StatusRecord), mapping.end - begin));
      for (size_t at = bytes.find(magic);
           at != std::string::npos && at + sizeof(StatusRecord) <= bytes.size();
           at = bytes.find(magic, at + 1)) {
        StatusRecord record = {};
        std::memcpy(&record, &bytes[at], sizeof(record));
        if (record.self == begin + at)
          records.push_back(record);
      }
    }
  }
  return records;
}

Status Describe(int memory, const StatusRecord &record) {
  if (record.why_not_active)
    return {Status::kNotActive,
            "not active: " + ReadText(memory, record.why_not_active)};
  std::string text = "active\nDefences:";
  uint64_t bits = record.defences;
  for (const std::string &name :
       Split(ReadText(memory, record.defence_names), ' ')) {
    text += " " + name + (bits & 1 ? "=on" : "=off");
    bits >>= 1;
  }
  return {Status::kActive, text};
}

Status CannotRead(const std::string &path) {
  const int error = errno;
  return {Status::kUnknown, error == ENOENT || error == ESRCH
                                ? "unknown: there is no such process in /proc"
                                : "unknown: cannot read " + path + ": " +
                                      std::strerror(error) + "; try as root"};
}

}  // namespace

Status StatusOfProcess(const std::string &pid) {
  if (pid.empty() || pid.find_first_not_of("0123456789") != std::string::npos)
    return {Status::kUnknown, "unknown: that is not a process id"};
  const std::string folder = "/proc/" + pid;
  std::ifstream smaps(folder + "/smaps");
  if (!smaps)
    return CannotRead(folder + "/smaps");
  const Layout layout = ReadLayout(smaps);
  if (layout.is_empty)
    return {Status::kUnknown,
            "unknown: it shows no memory, like a kernel thread or a process "
            "that has exited"};
  const int memory = open((folder + "/mem").c_str(), O_RDONLY | O_CLOEXEC);
  if (memory < 0)
    return CannotRead(folder + "/mem");
  Status status = layout.has_runtime
                      ? Status{Status::kUnknown,
                               "unknown: the runtime is loaded, but has not "
                               "started or is too old to tell"}
                      : Status{Status::kNotActive,
                               "not active: the runtime is not in the process"};
  // A program that has the runtime linked in may have it preloaded as well.
  for (const StatusRecord &record : FindRecords(memory, layout)) {
    if (status.answer != Status::kActive)
      status = Describe(memory, record);
  }
  close(memory);
  return status;
}

}  // namespace __hardened
