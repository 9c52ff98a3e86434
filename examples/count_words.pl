# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Counts the words of its input: ordinary work for the demo's real program.
use strict;
use warnings;

my ($total, %seen) = (0);
while (<>) {
    for my $word (/[A-Za-z]+/g) {
        $total++;
        $seen{lc $word}++;
    }
}
printf "%d words, %d of them different\n", $total, scalar keys %seen;
