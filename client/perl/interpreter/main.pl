# Runs users' Perl for the client; interpreter.ts is the other end. One process serves the
# configuration, --scriptmod and --expect-raw, so that they share variables and subroutines.

# First in the file, so that users' code sees none of our variables and pragmas.
sub Novaboot::evaluate { eval shift }

package Novaboot;
use strict;

my ($folder) = __FILE__ =~ m{(.*)/}s;
require "$folder/$_.pl" for qw(configuration expect);

# Compiles users' code into a subroutine. Perl's errors call it $name.
sub compile {
    my ($name, $code) = @_;
    my $compiled = evaluate(qq{package main; sub {\n#line 1 "$name"\n$code\n}});
    return $compiled || die $@;
}

my @modifiers;

sub set_modifiers {
    @modifiers = map { compile('--scriptmod', $_) } @_;
    return;
}

sub modify_lines {
    my @lines = @_;
    for (@lines) {
        for my $modifier (@modifiers) { $modifier->() }
    }
    return @lines;
}

sub as_bytes {
    my $text = shift // '';
    utf8::encode($text) if utf8::is_utf8($text);
    return $text;
}

sub set_environment {
    %ENV = (%ENV, @_);
    return;
}

open(my $channel, '+<&=', 3) or die "cannot reach novaboot: $!\n";
binmode $channel;
select((select($channel), $| = 1)[0]);
$| = 1;

# A message is one line: fields in hexadecimal, each followed by a space.
sub tell_client {
    local ($,, $\);
    print $channel map({ unpack('H*', as_bytes($_)) . ' ' } @_), "\n";
}

while (my $request = do { local $/ = "\n"; <$channel> }) {
    my ($name, @arguments) = map { pack 'H*', $_ } $request =~ /(\w*) /g;
    my @reply = eval { ('ok', __PACKAGE__->can($name)->(@arguments)) };
    tell_client(@reply ? @reply : ('died', "$@"));
}
