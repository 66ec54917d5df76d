# --expect-raw: pattern lists in the form of the Expect module, and the object for callbacks.
package Novaboot;
use strict;

my $CONTINUE = 'exp_continue';
sub main::exp_continue : prototype()           { $CONTINUE }
sub main::exp_continue_timeout : prototype()   { $CONTINUE }
sub Expect::exp_continue : prototype()         { $CONTINUE }
sub Expect::exp_continue_timeout : prototype() { $CONTINUE }

my @callbacks;

sub is_flag { $_[0] eq '-re' || $_[0] eq '-ex' }

sub add_pattern {
    my ($kind, $pattern, $callback, @arguments) = @_;
    die "a pattern is missing\n" if !defined $pattern || ref $pattern eq 'CODE';
    die "'$pattern' must be followed by a sub\n" if defined $callback && ref $callback ne 'CODE';
    push @callbacks, [ $callback || sub { }, @arguments ];
    return ($#callbacks, ref $pattern eq 'Regexp' ? '-re' : $kind, "$pattern");
}

# Returns triples: the callback's number, -re or -ex, the pattern.
sub read_patterns {
    my @items = compile('--expect-raw', $_[0])->();
    my @patterns;
    while (@items) {
        my $item = shift @items;
        my @pattern = ref $item eq 'ARRAY' ? @$item : ($item);
        die "'$pattern[0]' is not supported; see --exiton-timeout\n"
          if ref $item eq 'ARRAY' ? $pattern[0] =~ /^(timeout|eof)$/ : $item eq '-i';
        if (ref $item eq 'ARRAY') { unshift @pattern, '-re' unless is_flag($pattern[0]) }
        else {
            @pattern = is_flag($item) ? ($item, shift @items) : ('-ex', $item);
            push @pattern, shift @items if ref $items[0] eq 'CODE';
        }
        push @patterns, add_pattern(@pattern);
    }
    return @patterns;
}

# Runs the callback of a match. Each group arrives as '=TEXT', or as '' if it is unset.
sub react {
    my ($number, $before, $match, $after, @groups) = @_;
    my %console = (before => $before, match => $match, after => $after);
    $console{groups} = [ map { length() ? substr($_, 1) : undef } @groups ];
    my ($callback, @arguments) = @{ $callbacks[$number] };
    my $result = $callback->(bless(\%console, 'Novaboot::Console'), @arguments);
    return ($result // '') eq $CONTINUE ? 'continue' : 'done';
}

package Novaboot::Console;

sub send         { shift; Novaboot::tell_client('send', @_) }
sub before       { $_[0]{before} }
sub match        { $_[0]{match} }
sub after        { $_[0]{after} }
sub matchlist    { wantarray ? @{ $_[0]{groups} } : $_[0]{groups} }
sub exp_continue { $CONTINUE }
sub DESTROY      { }

sub AUTOLOAD {
    my $method = our $AUTOLOAD =~ s/.*:://r;
    die "the method $method is not supported; use send, match, before, after or matchlist\n";
}

1;
