manual_dir = get_option('datadir') / 'doc/tpar'
install_subdir('.', install_dir: manual_dir, exclude_directories: 'man',
  exclude_files: 'meson.build')
install_subdir('../tools/python/examples', install_dir: manual_dir)

# Not in /etc, where installing again would replace a lab's own.
custom_target(output: 'tpar.ini', command: [tpard, '--print-config'], capture: true,
  install: true, install_dir: get_option('datadir') / 'tpar')

foreach page : ['tpar.1', 'tpard.1']
  custom_target(input: 'man' / page + '.scd', output: page, command: find_program('scdoc'),
    feed: true, capture: true, install: true, install_dir: get_option('mandir') / 'man1')
endforeach
