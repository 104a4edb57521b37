# The programs' own objects, with the model of an NI board in front of libcomedi.
on_ni_board = []
foreach name, program : {'tpar': tpar, 'tpard': tpard}
  on_ni_board += executable(name, 'ni_board.c', 'ni_commands.c', 'ni_library.c', 'restraint.c',
    objects: program.extract_all_objects(recursive: false), link_args: '-Wl,--wrap=read',
    dependencies: cli_dependencies)
endforeach
test('comedi-ni', python, args: pytest + files('test_ni.py'),
  env: test_environment, depends: on_ni_board, suite: 'daemon', timeout: 900, priority: 1)

# One test, since both guests unpack the kernel into one folder.
board_state = executable('board_state', 'board_state.c', dependencies: cli_dependencies)
test('comedi-guest', python, args: pytest + files('test_guest.py', 'test_ni_guest.py'),
  env: test_environment, depends: [tpar, tpard, board_state], suite: 'comedi-guest', timeout: 1500)
