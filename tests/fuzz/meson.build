# Each target NAME is fuzz_NAME.c, with its seeds in seeds/NAME/, and has what it links here.
fuzz_targets = {
  'chunk': proto,
  'request': core,
  'settings': core,
  'table': core,
}

fuzzers = []
foreach name, dependency : fuzz_targets
  source = 'fuzz_' + name + '.c'
  if get_option('fuzz')
    fuzzers += executable('fuzz_' + name, source, dependencies: dependency,
      link_args: '-fsanitize=fuzzer')
  else
    # Never linked, but known to the linters.
    static_library('fuzz_' + name, source, dependencies: dependency, build_by_default: false)
  endif
endforeach
if get_option('fuzz')
  alias_target('fuzzers', fuzzers)
endif
