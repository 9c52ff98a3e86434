// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The options. help=1 prints this table, and docs/options.md explains it.
//
//   HARDENED_SWITCH(name, default, description)
//   HARDENED_NUMBER(name, default, least, most, description)
//   HARDENED_CHOICE(name, "first|second", description), by default the first
//   HARDENED_PATH(name, description)
//   HARDENED_TEXT(name, description), which may be empty
//
// A number whose name ends in _kb, _mb, _chunk_size or _ms takes a unit.

HARDENED_CHOICE(profile, "default|light|strict|debug",
                "A set of values, applied before the single options.")

HARDENED_SWITCH(
    enabled, true,
    "Serve the program's blocks. 0 leaves them to libc's heap, unchecked.")

HARDENED_SWITCH(zero_on_free, true, "Zero a small block when it is freed.")
HARDENED_SWITCH(check_write_after_free, true,
                "Check that a slot is still zero when it is used again. Needs "
                "zero_on_free.")
HARDENED_SWITCH(canaries, true,
                "Check the bytes on both sides of a block when it is freed.")
HARDENED_SWITCH(randomize_slots, true, "Draw each small block at random.")
HARDENED_NUMBER(slot_choices, 16, 2, 256,
                "Slots that a block of up to 1 KiB is drawn from. Larger "
                "blocks have an eighth as many, and at least 4.")

HARDENED_NUMBER(thread_local_quarantine_size_kb, 16, 0, 65536,
                "KiB of freed blocks that each thread holds back in each size "
                "class. 0 turns the stage off.")
HARDENED_NUMBER(quarantine_size_kb, 256, 0, 4194304,
                "KiB of freed blocks that the process-wide stage holds back in "
                "each arena, a fiftieth in each size class. 0 turns the stage "
                "off.")
HARDENED_SWITCH(deep_quarantine, false,
                "Follow the thread's queue with a random array as long, and "
                "count blocks under 64 bytes at their own size.")
HARDENED_NUMBER(quarantine_max_chunk_size, 33554432, 0, 1099511627776,
                "A large block of more bytes is unmapped at once.")
HARDENED_NUMBER(large_quarantine_queue_length, 1024, 0, 1048576,
                "Freed large blocks whose addresses wait in a queue.")
HARDENED_NUMBER(large_quarantine_random_length, 128, 0, 16384,
                "Freed large blocks that then wait for a random draw.")
HARDENED_NUMBER(slab_quarantine_random_length, 32, 0, 4096,
                "Purged slabs of a class that wait for a random draw.")

HARDENED_SWITCH(scan_before_reuse, false,
                "Use a freed block again only when a scan of memory finds no "
                "pointer to it. Turns zero_on_free on.")
HARDENED_NUMBER(
    scan_percent, 25, 0, 10000,
    "Scan when the bytes freed since the last scan reach this share "
    "of that scan's work, which is about the bytes that it read.")

HARDENED_SWITCH(
    recycle_pages, true,
    "Wipe the pages of a freed large block, and keep them for the next.")

HARDENED_NUMBER(guard_slab_interval, 1, 0, 1048576,
                "Slabs between two guard pages. 0 leaves the guards out.")
HARDENED_NUMBER(guard_size_divisor, 2, 1, 1073741824,
                "The guards of a large block are random, up to its size "
                "divided by this.")
HARDENED_SWITCH(guard_markers, true,
                "Use the kernel's guard pages that need no mapping, where they "
                "work.")
HARDENED_SWITCH(minimal_syscalls, false,
                "After start-up, call only mmap, munmap, mprotect, "
                "madvise(MADV_DONTNEED), futex and write.")

HARDENED_SWITCH(redirect_libc, true,
                "Give this heap also to plug-ins that are loaded with "
                "RTLD_DEEPBIND, by changing libc's symbols in memory.")

HARDENED_CHOICE(cache_model, "auto|exclusive|shared",
                "A cache for each of a few busy threads and a shared set for "
                "the rest; a cache for every thread; or only the shared set.")
HARDENED_NUMBER(shared_cache_count, 0, 0, 1024,
                "Caches in the shared set. 0 is one for each CPU.")

HARDENED_SWITCH(dealloc_type_mismatch, false,
                "Report a block freed by the wrong one of free, delete and "
                "delete[]. On in a program that is linked with the runtime.")
HARDENED_SWITCH(delete_size_mismatch, true,
                "Report a block freed with the wrong size or alignment.")

HARDENED_SWITCH(check_copies, true,
                "Check libc's copying, string, formatting and I/O functions "
                "against the bounds of heap blocks.")
HARDENED_SWITCH(check_at_exit, false,
                "Check every live block and every free slot at exit.")

HARDENED_SWITCH(allocator_may_return_null, true,
                "Fail a request that cannot be met, instead of reporting it.")
HARDENED_NUMBER(max_allocation_size_mb, 0, 0, 1073741824,
                "Fail requests for more MiB. 0 is no limit.")
HARDENED_NUMBER(soft_rss_limit_mb, 0, 0, 1073741824,
                "Fail requests while more MiB are resident. 0 is no limit.")
HARDENED_NUMBER(hard_rss_limit_mb, 0, 0, 1073741824,
                "Report when more MiB are resident. 0 is no limit.")
HARDENED_NUMBER(release_to_os_interval_ms, 1000, -2147483648LL, 2147483647,
                "How long idle memory is kept. Negative is for ever.")

HARDENED_SWITCH(seal_metadata, false,
                "Put the heap's records under an x86 protection key.")
HARDENED_SWITCH(memory_tagging, true,
                "Tag small blocks, on an arm64 processor that has MTE.")
HARDENED_CHOICE(memory_tagging_mode, "sync|async",
                "Whether a wrong tag faults at once, or at the next entry to "
                "the kernel.")

HARDENED_SWITCH(track_origins, false,
                "Add to reports where the block was allocated and freed.")
HARDENED_NUMBER(malloc_context_size, 24, 0, 255,
                "The most frames that track_origins keeps of each stack.")
HARDENED_NUMBER(sample_rate, 0, 0, 1073741824,
                "Give about one small block in this many guarded pages of its "
                "own. 0 is none.")
HARDENED_SWITCH(handle_segv, false,
                "Turn a fault in the heap's memory into a report.")
HARDENED_SWITCH(symbolize, false,
                "Show functions, files and lines in reports, by starting "
                "llvm-symbolizer or addr2line.")
HARDENED_PATH(external_symbolizer_path,
              "The program for symbolize. By default it is looked for on PATH.")

HARDENED_SWITCH(print_stats, false, "Print the heap's statistics at exit.")
HARDENED_SWITCH(help, false, "Print the options and their values at start-up.")
HARDENED_NUMBER(verbosity, 0, 0, 100,
                "From 1, print the defences in force at start-up.")
HARDENED_PATH(log_path,
              "Write to this path plus '.PID' instead of standard error. %b is "
              "the program's name and %p its process id.")
HARDENED_SWITCH(log_exe_name, false,
                "Add the program's name to headlines and to the log's name.")
HARDENED_TEXT(log_suffix, "Add this to the end of the log's name.")
HARDENED_SWITCH(log_to_syslog, false,
                "Send all output to the system's log as well.")
HARDENED_CHOICE(log_format, "text|json",
                "json makes each report, warning and set of statistics one "
                "object on one line.")
HARDENED_CHOICE(color, "auto|always|never",
                "Colour reports; auto is on a terminal only.")
HARDENED_TEXT(stack_trace_format,
              "The format of each frame, as in other sanitizers, or DEFAULT.")
HARDENED_TEXT(strip_path_prefix,
              "Leave this out of the paths in stacks, with all before it.")
HARDENED_SWITCH(print_summary, true, "Print a report's SUMMARY line.")
HARDENED_SWITCH(abort_on_error, true,
                "End with SIGABRT after a report, instead of with exitcode.")
HARDENED_NUMBER(exitcode, 1, 0, 255,
                "The exit status after a report, under abort_on_error=0.")

#undef HARDENED_SWITCH
#undef HARDENED_NUMBER
#undef HARDENED_CHOICE
#undef HARDENED_PATH
#undef HARDENED_TEXT
