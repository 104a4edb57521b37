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
    # Never linked, but compiled so that a change of their subject shows at once.
    static_library('fuzz_' + name, source, dependencies: dependency)
  endif
endforeach
if get_option('fuzz')
  alias_target('fuzzers', fuzzers)
endif
