# Nested data, a string grown piece by piece, substitutions and a fork.
use strict;
use warnings;
use Digest::SHA qw(sha256_hex);

$| = 1;
my %table = map { ("key$_" => [$_, 'ab' x ($_ % 97), {square => $_ * $_}]) }
    1 .. 50000;
print 'keys ', scalar(keys %table), "\n";
delete $table{'key' . 2 * $_} for 1 .. 25000;
print 'kept ', scalar(keys %table), "\n";

my $text = '';
$text .= "$_ $table{$_}[1] $table{$_}[2]{square}\n" for sort keys %table;
$text =~ s/((?:ab){10,})/'<' . length($1) . '>'/ge;
print 'text ', length($text), ' ', sha256_hex($text), "\n";

my $child = fork() // die "fork: $!";
if ($child == 0) {
    %table = ();
    print sha256_hex(join ',', reverse split /\s+/, $text), "\n";
    exit 0;
}
waitpid $child, 0;
print "child $?\n";
