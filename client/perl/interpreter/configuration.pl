# Configuration files. Variables travel as triples: name with its sigil, hash key, value.
package Novaboot;
use strict;
no strict 'refs';

my @known;

sub set_variables {
    while (my ($variable, $key, $value) = splice @_, 0, 3) {
        my ($sigil, $name) = $variable =~ /(.)(.*)/;
        if    ($sigil eq '$') { ${"CFG::$name"} = $value }
        elsif ($sigil eq '@') { ${"CFG::$name"}[$key] = $value }
        else                  { ${"CFG::$name"}{$key} = $value }
    }
    return;
}

sub clear_list {
    @{"CFG::$_[0]"} = ();
    return;
}

sub get_variables {
    @known = @_;
    return map {
        my $variable = $_;
        my ($sigil, $name) = $variable =~ /(.)(.*)/;
        my %values = $sigil eq '$' ? ('' => ${"CFG::$name"})
          : $sigil eq '@' ? map { ($_ => ${"CFG::$name"}[$_]) } 0 .. $#{"CFG::$name"}
          : %{"CFG::$name"};
        map { ($variable, $_, $values{$_}) } grep { defined $values{$_} } sort keys %values;
    } @known;
}

# Existing files use these modules without loading them.
sub load_modules_named_in {
    my ($code) = @_;
    for my $module (qw(Cwd Data::Dumper File::Basename File::Spec IO::Handle POSIX Sys::Hostname)) {
        evaluate("require $module") if $code =~ /\b${module}(::|->)/;
    }
    evaluate('package CFG; use File::Basename') if $code =~ /\b(dirname|basename|fileparse)\b/;
}

# Returns the changes to the environment: NAME=value, or NAME alone for one that is gone.
sub read_configuration {
    my ($path, $code) = @_;
    my %before = %ENV;
    load_modules_named_in($code);
    my $place = $path =~ /"/ && $path !~ /\s/ ? $path : '"' . ($path =~ tr/"\n/??/r) . '"';
    evaluate("package CFG;\n#line 1 $place\n$code");
    die $@ if $@;
    my @changed = grep { !exists $before{$_} || $before{$_} ne $ENV{$_} } keys %ENV;
    return (map { "$_=$ENV{$_}" } @changed), grep { !exists $ENV{$_} } keys %before;
}

# Returns each of the user's own variables as a Perl statement.
sub dump_own_variables {
    require Data::Dumper;
    my %is_known = map { ($_ => 1) } @known;
    my @statements;
    for my $name (grep { /^\w+$/ } keys %CFG::) {
        my %values;
        $values{'$'} = ${"CFG::$name"}  if defined ${"CFG::$name"};
        $values{'@'} = \@{"CFG::$name"} if @{"CFG::$name"};
        $values{'%'} = \%{"CFG::$name"} if %{"CFG::$name"};
        for my $sigil (grep { !$is_known{"$_$name"} } sort keys %values) {
            my $dumper = Data::Dumper->new([ $values{$sigil} ], [ $sigil eq '$' ? $name : "*$name" ]);
            push @statements, $dumper->Indent(1)->Sortkeys(1)->Deparse(1)->Deepcopy(1)->Dump;
        }
    }
    return @statements;
}

1;
