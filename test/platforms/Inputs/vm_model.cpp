// The model test, for vm.py. Its arguments are the seed, the steps, the threads
// and zero_on_free.
//
// RUN: %buildxx_both %build_dir/test/model/libmodel_test.a
// RUN: %sweep 1 1000 {1,4} 1
// RUN: %sweep 2 500 2 1 --options profile=strict:release_to_os_interval_ms=0 \
// RUN:   --options track_origins=1:sample_rate=10:handle_segv=1
