// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The checked functions, but for memcpy and its kin in checked_ranges.cpp.
//
// clang-format off
//   HARDENED_CHECKED(symbol, name in reports, shape, arguments, detail)
//   HARDENED_ROUTED(the same)
//   HARDENED_VARIADIC(symbol, name in reports, named arguments, its v form)
//
// A CHECKED call is only measured, and goes unchanged to the next definition. A ROUTED
// or VARIADIC one may be shortened or split, or have a name that ISO C leaves to the
// program. So it is checked only on its way into libc; see interpose/routes.h.
//
// Each argument has a letter:
//   d  the target        n  a length, in characters   r  the room that the compiler
//   s  the source        i  the same, as an int          knows of, for _chk
//   z  an item's size    c  a character               f  flags
//   v  an iovec array    m  a msghdr                  a  an address, then its length
//   p  a format, then its va_list                     o  a file offset in one word
//   -  any other word
// The detail is kWide and kGivesEnd for strings, and the system call for descriptors.

#ifndef HARDENED_ROUTED
#define HARDENED_ROUTED HARDENED_CHECKED
#endif

// Strings.
HARDENED_CHECKED(strcpy, strcpy, kCopyString, "ds", 0)
HARDENED_CHECKED(__strcpy_chk, strcpy, kCopyString, "dsr", 0)
HARDENED_CHECKED(wcscpy, wcscpy, kCopyString, "ds", kWide)
HARDENED_CHECKED(__wcscpy_chk, wcscpy, kCopyString, "dsr", kWide)
HARDENED_CHECKED(stpcpy, stpcpy, kCopyString, "ds", kGivesEnd)
HARDENED_CHECKED(__stpcpy_chk, stpcpy, kCopyString, "dsr", kGivesEnd)
HARDENED_CHECKED(wcpcpy, wcpcpy, kCopyString, "ds", kWide | kGivesEnd)
HARDENED_CHECKED(__wcpcpy_chk, wcpcpy, kCopyString, "dsr", kWide | kGivesEnd)
HARDENED_CHECKED(strncpy, strncpy, kPadString, "dsn", 0)
HARDENED_CHECKED(__strncpy_chk, strncpy, kPadString, "dsnr", 0)
HARDENED_CHECKED(wcsncpy, wcsncpy, kPadString, "dsn", kWide)
HARDENED_CHECKED(__wcsncpy_chk, wcsncpy, kPadString, "dsnr", kWide)
HARDENED_CHECKED(stpncpy, stpncpy, kPadString, "dsn", kGivesEnd)
HARDENED_CHECKED(__stpncpy_chk, stpncpy, kPadString, "dsnr", kGivesEnd)
HARDENED_CHECKED(wcpncpy, wcpncpy, kPadString, "dsn", kWide | kGivesEnd)
HARDENED_CHECKED(__wcpncpy_chk, wcpncpy, kPadString, "dsnr", kWide | kGivesEnd)
HARDENED_CHECKED(strcat, strcat, kAppendString, "ds", 0)
HARDENED_CHECKED(__strcat_chk, strcat, kAppendString, "dsr", 0)
HARDENED_CHECKED(wcscat, wcscat, kAppendString, "ds", kWide)
HARDENED_CHECKED(__wcscat_chk, wcscat, kAppendString, "dsr", kWide)
HARDENED_CHECKED(strncat, strncat, kAppendString, "dsn", 0)
HARDENED_CHECKED(__strncat_chk, strncat, kAppendString, "dsnr", 0)
HARDENED_CHECKED(wcsncat, wcsncat, kAppendString, "dsn", kWide)
HARDENED_CHECKED(__wcsncat_chk, wcsncat, kAppendString, "dsnr", kWide)
HARDENED_CHECKED(strlcpy, strlcpy, kCopyCut, "dsn", 0)
HARDENED_CHECKED(__strlcpy_chk, strlcpy, kCopyCut, "dsnr", 0)
HARDENED_CHECKED(wcslcpy, wcslcpy, kCopyCut, "dsn", kWide)
HARDENED_CHECKED(__wcslcpy_chk, wcslcpy, kCopyCut, "dsnr", kWide)
HARDENED_CHECKED(strlcat, strlcat, kAppendCut, "dsn", 0)
HARDENED_CHECKED(__strlcat_chk, strlcat, kAppendCut, "dsnr", 0)
HARDENED_CHECKED(wcslcat, wcslcat, kAppendCut, "dsn", kWide)
HARDENED_CHECKED(__wcslcat_chk, wcslcat, kAppendCut, "dsnr", kWide)

// Ranges.
HARDENED_CHECKED(memccpy, memccpy, kCopyUntil, "dscn", 0)
HARDENED_CHECKED(bcopy, bcopy, kCopy, "sdn", 0)
HARDENED_CHECKED(bzero, bzero, kFill, "dn", 0)
HARDENED_CHECKED(explicit_bzero, explicit_bzero, kFill, "dn", 0)
HARDENED_CHECKED(__explicit_bzero_chk, explicit_bzero, kFill, "dnr", 0)
HARDENED_CHECKED(wmemcpy, wmemcpy, kCopy, "dsn", kWide)
HARDENED_CHECKED(__wmemcpy_chk, wmemcpy, kCopy, "dsnr", kWide)
HARDENED_CHECKED(wmemmove, wmemmove, kCopy, "dsn", kWide)
HARDENED_CHECKED(__wmemmove_chk, wmemmove, kCopy, "dsnr", kWide)
HARDENED_CHECKED(wmempcpy, wmempcpy, kCopy, "dsn", kWide | kGivesEnd)
HARDENED_CHECKED(__wmempcpy_chk, wmempcpy, kCopy, "dsnr", kWide | kGivesEnd)
HARDENED_CHECKED(wmemset, wmemset, kFill, "dcn", kWide)
HARDENED_CHECKED(__wmemset_chk, wmemset, kFill, "dcnr", kWide)

// In an archive these would make a configure script take them for libc's.
#if defined(HARDENED_SHARED) || defined(HARDENED_HAS_MEMSET_EXPLICIT)
HARDENED_CHECKED(memset_explicit, memset_explicit, kFill, "dcn", 0)
HARDENED_CHECKED(__memset_explicit_chk, memset_explicit, kFill, "dcnr", 0)
#endif

// Without glibc, a static link leaves us no way to the real functions.
#if defined(__GLIBC__) || defined(HARDENED_SHARED)

// Formatting.
HARDENED_ROUTED(vsprintf, vsprintf, kFormat, "dp-", 0)
HARDENED_ROUTED(__vsprintf_chk, vsprintf, kFormat, "dfrp-", 0)
HARDENED_ROUTED(vsnprintf, vsnprintf, kFormat, "dnp-", 0)
HARDENED_ROUTED(__vsnprintf_chk, vsnprintf, kFormat, "dnfrp-", 0)
HARDENED_ROUTED(vswprintf, vswprintf, kFormat, "dnp-", kWide)
// This one is not exported: a static link formats wide text through it.
HARDENED_UNEXPORTED(__vswprintf_chk, vswprintf, kFormat, "dnfrp-", kWide)
HARDENED_VARIADIC(sprintf, sprintf, 2, vsprintf)
HARDENED_VARIADIC(__sprintf_chk, sprintf, 4, __vsprintf_chk)
HARDENED_VARIADIC(snprintf, snprintf, 3, vsnprintf)
HARDENED_VARIADIC(__snprintf_chk, snprintf, 5, __vsnprintf_chk)
HARDENED_VARIADIC(swprintf, swprintf, 3, vswprintf)
HARDENED_VARIADIC(__swprintf_chk, swprintf, 5, __vswprintf_chk)

// Input.
HARDENED_ROUTED(read, read, kReceive, "-dn", SYS_read)
HARDENED_ROUTED(__read_chk, read, kReceive, "-dnr", SYS_read)
HARDENED_ROUTED(pread, pread, kReceive, "-dno", SYS_pread64)
HARDENED_ROUTED(__pread_chk, pread, kReceive, "-dnor", SYS_pread64)
HARDENED_ROUTED(pread64, pread, kReceive, "-dn" HARDENED_OFFSET64, SYS_pread64)
HARDENED_ROUTED(__pread64_chk, pread, kReceive, "-dn" HARDENED_OFFSET64 "r", SYS_pread64)
HARDENED_ROUTED(readv, readv, kReceive, "-vi", SYS_readv)
HARDENED_ROUTED(preadv, preadv, kReceive, "-vio", SYS_preadv)
HARDENED_ROUTED(preadv64, preadv, kReceive, "-vi" HARDENED_OFFSET64, SYS_preadv)
HARDENED_ROUTED(recv, recv, kReceive, "-dnf", SYS_recvfrom)
HARDENED_ROUTED(__recv_chk, recv, kReceive, "-dnrf", SYS_recvfrom)
HARDENED_ROUTED(recvfrom, recvfrom, kReceive, "-dnfa-", SYS_recvfrom)
HARDENED_ROUTED(__recvfrom_chk, recvfrom, kReceive, "-dnrfa-", SYS_recvfrom)
HARDENED_ROUTED(recvmsg, recvmsg, kReceive, "-mf", SYS_recvmsg)
#if defined(__i386__)  // Their names in a program with 64-bit times.
HARDENED_ROUTED(__recvmsg64, recvmsg, kReceive, "-mf", SYS_recvmsg)
HARDENED_ROUTED(__sendmsg64, sendmsg, kSend, "-mf", SYS_sendmsg)
#endif
HARDENED_ROUTED(fread, fread, kReadItems, "dzn-", 0)
HARDENED_ROUTED(__fread_chk, fread, kReadItems, "drzn-", 0)
HARDENED_ROUTED(fgets, fgets, kReadLine, "di-", 0)
HARDENED_ROUTED(__fgets_chk, fgets, kReadLine, "dri-", 0)
HARDENED_ROUTED(fread_unlocked, fread, kReadItems, "dzn-", 0)
HARDENED_ROUTED(__fread_unlocked_chk, fread, kReadItems, "drzn-", 0)
HARDENED_ROUTED(fgets_unlocked, fgets, kReadLine, "di-", 0)
HARDENED_ROUTED(__fgets_unlocked_chk, fgets, kReadLine, "dri-", 0)

// Output.
HARDENED_ROUTED(write, write, kSend, "-sn", SYS_write)
HARDENED_ROUTED(pwrite, pwrite, kSend, "-sno", SYS_pwrite64)
HARDENED_ROUTED(pwrite64, pwrite, kSend, "-sn" HARDENED_OFFSET64, SYS_pwrite64)
HARDENED_ROUTED(writev, writev, kSend, "-vi", SYS_writev)
HARDENED_ROUTED(pwritev, pwritev, kSend, "-vio", SYS_pwritev)
HARDENED_ROUTED(pwritev64, pwritev, kSend, "-vi" HARDENED_OFFSET64, SYS_pwritev)
HARDENED_ROUTED(send, send, kSend, "-snf", SYS_sendto)
HARDENED_ROUTED(sendto, sendto, kSend, "-snf--", SYS_sendto)
HARDENED_ROUTED(sendmsg, sendmsg, kSend, "-mf", SYS_sendmsg)
HARDENED_ROUTED(fwrite, fwrite, kWriteItems, "szn-", 0)
HARDENED_ROUTED(fwrite_unlocked, fwrite, kWriteItems, "szn-", 0)

#endif

#undef HARDENED_CHECKED
#undef HARDENED_ROUTED
#undef HARDENED_UNEXPORTED
#undef HARDENED_VARIADIC
